"""A lighter stand-in for a large shape, made of its own vertices, so that software rendering keeps up."""

from typing import NamedTuple

import numpy as np

from gwkit.numerics.arrays import Floats, Indices, Mask

_MOST_POINTS, _MOST_MESH_VERTICES = 50_000, 30_000


class Drawn(NamedTuple):
    """The vertices to draw, and faces that count within those."""

    rows: Indices
    faces: Indices | None


def whole(faces: Indices | None, finite: Mask) -> Drawn:
    return Drawn(np.flatnonzero(finite) if faces is None else np.arange(len(finite)), faces)


def thinned(points: Floats, faces: Indices | None, finite: Mask) -> Drawn:
    """One vertex for each cell of a grid; a small shape stays whole."""
    most = _MOST_POINTS if faces is None else _MOST_MESH_VERTICES
    if len(points) <= 2 * most:
        return whole(faces, finite)
    if faces is None:
        rows = np.flatnonzero(finite)
        return Drawn(rows[_clusters(points[rows], most)[0]], None)
    rows, cluster = _clusters(points, most)
    merged = cluster[faces]
    merged = merged[(merged != np.roll(merged, 1, axis=1)).all(1)]
    return Drawn(rows, merged) if len(merged) else whole(faces, finite)


def _clusters(points: Floats, most: int) -> tuple[Indices, Indices]:
    """The first point of each cell, and each point's cell. Shapes in a scene are about 1 across."""
    width = 1 / 400
    while True:
        cells = np.floor(np.clip(points / width, -1e5, 1e5)).astype(np.int64) @ [1, 2**20, 2**40]
        _, first, cluster = np.unique(cells, return_index=True, return_inverse=True)
        if len(first) <= most:
            return first, cluster
        width *= 1.05 * np.sqrt(len(first) / most)
