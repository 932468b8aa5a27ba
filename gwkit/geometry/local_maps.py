"""The linear part of a deformation at each point, by which normals and other vectors follow it."""

import numpy as np
from scipy.sparse import csr_array

from gwkit.geometry.topology import opposite_edges, sum_by, unit
from gwkit.geometry.transforms import best_rotations
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_NEIGHBOURS = 10  # of a cloud's point, or of one that is carried
_THIN = 1e-3  # share of the spokes' squared length below which a direction is not seen, and only turns and scales


def local_maps(rest: Floats, moved: Floats, faces: Indices | None, rings: int = 1, mirrored: bool = False) -> Floats:
    """(n, 3, 3), each fitted to the edges within so many `rings`. Points are finite; those that coincide are one."""
    _, kept, point = np.unique(rest, axis=0, return_index=True, return_inverse=True)
    rest, moved, point = rest[kept], moved[kept], point.ravel()
    first, second = np.zeros((2, 0), np.int64) if faces is None else opposite_edges(point[faces])
    first, second = np.append(first, second), np.append(second, first)
    loose, count = np.setdiff1d(np.arange(len(rest)), first), min(_NEIGHBOURS, len(rest))
    if len(loose):
        near = PointTree(rest).query(rest[loose], k=[*range(1, count + 1)])[1]
        first, second = np.append(first, np.repeat(loose, count)), np.append(second, near)
    before, after = rest[second] - rest[first], moved[second] - moved[first]
    sums = np.hstack(
        [
            sum_by(first, a[:, [axis]] * b, len(rest))
            for a, b in ((before, before), (after, before))
            for axis in range(3)
        ]
    )
    if rings > 1:
        mean = csr_array((1 / np.bincount(first)[first], (first, second)), (len(rest),) * 2)
        for _ in range(rings - 1):
            sums = sums + mean @ sums
    return fitted_maps(sums[:, :9].reshape(-1, 3, 3), sums[:, 9:].reshape(-1, 3, 3), mirrored)[point]


def fitted_maps(own: Floats, mixed: Floats, mirrored: bool = False) -> Floats:
    """By least squares, from the sums of spoke x spoke and of moved spoke x spoke. A surface's are flat."""
    sign, squares = -1 if mirrored else 1, np.trace(own, axis1=-2, axis2=-1)[..., None, None]
    turns = sign * best_rotations(sign * mixed)
    scales = np.divide(
        (turns * mixed).sum((-2, -1), keepdims=True), squares, out=np.ones_like(squares), where=squares > 0
    )
    prior = _THIN * squares + (squares == 0)
    return (mixed + prior * scales * turns) @ np.linalg.inv(own + prior * np.eye(3))


def turned_normals(maps: Floats, normals: Floats) -> Floats:
    """By the inverse transposes, up to a positive factor. The cofactors exist even where a map flattens."""
    cofactors = np.cross(maps[..., [1, 2, 0], :], maps[..., [2, 0, 1], :])
    signs = np.where((maps[..., 0, :] * cofactors[..., 0, :]).sum(-1, keepdims=True) < 0, -1, 1)
    turned = unit(signs * (cofactors @ normals[..., None])[..., 0])
    return np.where(turned.any(1, keepdims=True), turned, unit(normals))


def carried(points: Floats, rest: Floats, moved: Floats, maps: Floats) -> Floats:
    """Other points go where the maps of the nearest ones take them."""
    gaps, near = PointTree(rest).query(points, k=[*range(1, min(_NEIGHBOURS, len(rest)) + 1)])
    weights, result = 1 / (gaps + 1e-6 * gaps.max() + 1e-300), np.zeros_like(points)
    for weight, each in zip((weights / weights.sum(1, keepdims=True)).T, near.T, strict=True):
        result += weight[:, None] * (moved[each] + (maps[each] @ (points - rest[each])[..., None])[..., 0])
    return result
