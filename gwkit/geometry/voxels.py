"""Evens out a cloud's density on a grid of cubes."""

import numpy as np

from gwkit.geometry import topology
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_STRIDES = np.array([1, 2**21 + 17, 2**42 + 1023])  # keep two million cubes along each axis apart
_CORRECTIONS = 4  # of the width, after which the count is within a few per cent
_MOST_REPEATS = 100  # of one point
_REPEAT_GAP = 3.5  # times further to the next neighbour than to the last; in a random sample it is at most 1.5


def voxels(points: Floats, width: float) -> Indices:
    """For each point of up to three dimensions, the number from 0 up of the cube that it lies in."""
    cubes = np.floor(np.clip(points / width, -(2**40), 2**40)).astype(np.int64)
    return np.unique(cubes @ _STRIDES[: points.shape[1]], return_inverse=True)[1]


def voxel_width(points: Floats, count: int) -> float:
    """The width of the cubes of which about `count` hold a point. There must be more points than that."""
    width = float(np.ptp(np.quantile(points[:: 1 + len(points) // 1000], [0.1, 0.9], axis=0), axis=0).max())
    width, dimension, before = width / count**0.5 or 1.0, 2.0, None
    for _ in range(_CORRECTIONS):
        excess = np.log((voxels(points, width).max() + 1) / count)
        if before:  # how the count has answered the last change
            dimension = float(np.clip(dimension * (1 - excess / before), 1, 3))
        width, before = width * float(np.exp(excess / dimension)), excess
    return width


def voxel_means(points: Floats, width: float) -> tuple[Floats, Indices]:
    """The centre of the points in each cube, and the one of them that is nearest to it."""
    cube = voxels(points, width)
    centres = topology.sum_by(cube, points) / np.bincount(cube)[:, None]
    farthest_first, nearest = np.argsort(-((points - centres[cube]) ** 2).sum(1)), np.empty(len(centres), np.int64)
    nearest[cube[farthest_first]] = farthest_first
    return centres, nearest


def without_repeats(points: Floats) -> Indices:
    """One point of each tight cluster, if the cloud is made of such, as repeated frames of a still scanner are."""
    every = np.arange(len(points))
    if len(points) < 4 * _MOST_REPEATS:
        return every
    tree = PointTree(points)
    radii = np.median(tree.query(points[:: len(points) // 100], k=_MOST_REPEATS + 1)[0][:, 1:], axis=0)
    repeats = int((radii[1:] / radii[:-1]).argmax()) + 1
    if radii[repeats] < _REPEAT_GAP * radii[repeats - 1]:
        return every
    cluster = tree.query(points, k=repeats + 1, distance_upper_bound=np.sqrt(radii[repeats] * radii[repeats - 1]))[1]
    return every[cluster.min(1) == every]
