"""Chairs as a game's artist builds them: separate boxes that pass through each other."""

import numpy as np
import trimesh

from assets.specimen import Specimen
from gwkit.shape import Shape


def chair(seed: int = 0) -> Specimen:
    """Its proportions, slats, rungs and arms are its own. At rest all chairs have one width, seat and height."""
    rng = np.random.default_rng(seed)
    (wide, deep), post, seat, top = (
        rng.uniform(0.38, 0.6, 2),
        rng.uniform(0.03, 0.07),
        *rng.uniform([0.3, 0.75], [0.5, 1.1]),
    )
    boxes = [((0, 0, seat - rng.uniform(0.03, 0.12)), (wide, deep, seat)), ((0, 0, top - post), (wide, post, top))]
    rung, has_arms = rng.uniform(0.1, 0.2), rng.random() < 1 / 3
    for x in 0, wide - post:
        boxes += [((x, 0, 0), (x + post, post, top)), ((x, deep - post, 0), (x + post, deep, seat + 0.2 * has_arms))]
        boxes += [((x, 0, seat + 0.17), (x + post, deep, seat + 0.2))] * has_arms
        boxes += [((x, 0, rung), (x + post / 2, deep, rung + post / 2))] * (seed % 2)
    for at in np.linspace(0, 1, rng.integers(3, 7))[1:-1]:
        x, z = at * (wide - post), seat + at * (top - seat)
        boxes.append(((x, 0, seat), (x + post, post / 2, top)) if seed % 3 else ((0, 0, z), (wide, post / 2, z + post)))
    parts = [trimesh.creation.box(bounds=np.array(each) + rng.normal(0, 0.002, (2, 3))) for each in boxes]
    mesh = sum(parts[1:], parts[0])
    mesh = mesh.subdivide() if seed % 4 > 1 else mesh
    x, y, z = mesh.vertices.T
    rest = np.column_stack([x / wide / 2, y / deep / 2, np.interp(z, [0, seat, top], [0, 0.45, 0.9])])
    return Specimen(Shape(np.array(mesh.vertices), np.array(mesh.faces), name="chair"), rest)
