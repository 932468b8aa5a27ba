"""Planes in a cloud in space: one that holds all of it, or the large ones that make floors and walls."""

import numpy as np

from gwkit.numerics.arrays import Floats, Mask

_ROUNDING = 1e-4  # thickness over length of a flat set whose coordinates were saved with five digits
_MOST_PROBED = 5000  # points, which show any thickness
_TRIED = 200  # points whose tangent planes are tried; ten lie on the smallest large plane
_LARGE = 0.05  # share of the points. A room's shortest wall has more, and the side of a cupboard less
_PARALLEL = 0.9  # cosine between a plane's normal and that of a point on it
_AT_EDGE = 0.5  # that cosine where two or three planes meet; what stands on a plane has less


def plane_of(points: Floats) -> Floats | None:
    """Two axes as rows, if the points are in 3D and all lie in one plane, as a map's do."""
    if points.shape[1] != 3 or len(points) <= 3:
        return None
    some = points[:: 1 + len(points) // _MOST_PROBED]
    _, spreads, axes = np.linalg.svd(some - some.mean(0), full_matrices=False)
    return axes[:2] if spreads[2] < _ROUNDING * spreads[1] else None


def on_large_planes(points: Floats, normals: Floats, spacing: float) -> Mask:
    """Of an even sample of a surface, the points that lie on one of its large planes."""
    tried = slice(None, None, 1 + len(points) // _TRIED)
    points, normals = (points / spacing).astype(np.float32), normals.astype(np.float32)
    origins, directions = points[tried], normals[tried]
    for _ in range(2):  # a single normal misses the far end of its wall, and the mean of those that it reaches does not
        cosines, near = directions @ normals.T, _are_near(points, origins, directions)
        on = (near & (np.abs(cosines) > _PARALLEL)).astype(np.float32)
        counts = np.maximum(on.sum(1, keepdims=True), 1)
        origins, directions = on @ points / counts, np.copysign(on, cosines) @ normals
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-9)
    large = counts[:, 0] > _LARGE * len(points)
    origins, directions = origins[large], directions[large]
    return (_are_near(points, origins, directions) & (np.abs(directions @ normals.T) > _AT_EDGE)).sum(0) > 0


def _are_near(points: Floats, origins: Floats, directions: Floats) -> Mask:
    return np.abs(directions @ points.T - (origins * directions).sum(1, keepdims=True)) < 1
