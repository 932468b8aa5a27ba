"""The places where a scan is beyond a tolerance, as against the points that noise takes there."""

from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.geometry import topology
from gwkit.geometry.size import size_from_points
from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree

_AROUND = 9  # points, of which most must agree. If noise takes one in 200 too far each way, five are one in a billion
_REACH = 0.03  # sizes within which they do so. A probed point has no others so near, and counts on its own


class Region(NamedTuple):
    """`worst` is its extreme deviation, and `position` where that lies."""

    worst: float
    position: tuple[float, ...]
    points: int


def regions_beyond(points: Floats, deviation: Floats, tolerance: float) -> tuple[Region, ...]:
    points, deviation = points[np.isfinite(deviation)], deviation[np.isfinite(deviation)]
    side = np.sign(deviation) * (np.abs(deviation) > tolerance)
    if not len(rows := np.flatnonzero(side)):
        return ()
    # A point that floats over the surface has its neighbours below it.
    reach = _REACH * size_from_points(points) + np.abs(deviation[rows, None])
    tree = PointTree(points)
    gaps, around = tree.query(points[rows], [*range(1, _AROUND + 1)], workers=threads.count())
    near, around = gaps < reach, np.minimum(around, len(points) - 1)
    alike = near & (side[around] == side[rows, None])
    alike &= (is_core := 2 * alike.sum(1) > near.sum(1))[:, None]
    own, rank = np.nonzero(alike)
    labels = topology.components(len(points), rows[own], around[own, rank])
    members = rows[np.isin(labels[rows], labels[rows[is_core]])]
    members = members[np.argsort(-np.abs(deviation[members]), kind="stable")]
    _, first, counts = np.unique(labels[members], return_index=True, return_counts=True)
    return tuple(
        Region(float(deviation[members[at]]), tuple(points[members[at]].tolist()), count)
        for at, count in sorted(zip(first.tolist(), counts.tolist(), strict=True))
    )
