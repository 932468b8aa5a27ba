"""Fewer vertices for a shape that a browser could not turn smoothly."""

import numpy as np

from gwkit.geometry.topology import area_vectors
from gwkit.numerics.arrays import Indices
from gwkit.viewer.scene import SceneShape


def thinned(side: SceneShape, most: int) -> tuple[Indices, Indices | None]:
    """At most `most` of the file's own vertices, and faces numbered among them."""
    rows, faces = np.flatnonzero(side.finite), side.finite_faces
    if len(rows) <= most:
        return rows, faces
    if faces is None:
        return np.sort(np.random.default_rng(0).permutation(rows)[:most]), None
    points = side.points[rows]
    cell = max(np.sqrt(np.linalg.norm(area_vectors(points, faces), axis=1).sum() / most), 1e-6)
    while True:  # one vertex stands for each cell of a grid
        cells = ((points - points.min(0)) / cell).clip(0, 2**20 - 1).astype(np.int64)
        _, kept, owner = np.unique(cells @ (1, 2**20, 2**40), return_index=True, return_inverse=True)
        if len(kept) <= most:
            break
        cell *= 1.2
    faces = owner[faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(1)]
    return rows[kept], faces if len(faces) else None
