"""The example dog, in any named pose and at any resolution."""

import numpy as np

from assets.meshing import mesh_skin
from assets.poses import POSES, bend
from assets.specimen import Specimen, shuffle, true_partners
from gwkit.errors import InputError
from gwkit.shape import Shape

__all__ = ["POSES", "Specimen", "creature", "true_partners"]

_FEWEST_VERTICES = 800


def creature(pose: str = "standing", vertices: int = 3000, seed: int = 0) -> Specimen:
    """A watertight mesh with exactly this many vertices. Another seed gives an unrelated meshing."""
    if pose not in POSES:
        raise InputError(f"there is no pose {pose!r}; choose from {', '.join(POSES)}")
    if vertices < _FEWEST_VERTICES:
        raise InputError(f"{vertices} vertices cannot hold the ears and tail; give {_FEWEST_VERTICES} or more")
    # Mixing in the pose and size keeps two calls with the default seed from sharing a meshing.
    rng = np.random.default_rng([seed, vertices, *pose.encode()])
    rest, faces = mesh_skin(vertices, rng)
    shape = Shape(bend(rest, POSES[pose]), faces, name=f"{pose} dog")
    return shuffle(Specimen(shape, rest), seed=int(rng.integers(2**32)))
