"""Nearest neighbours, also of very many points."""

import numpy as np
from scipy.spatial import KDTree

from gwkit import threads
from gwkit.numerics.arrays import Floats, Indices

_BAND = 50_000  # short enough for Ctrl-C to be heard
_CELLS = 16  # along each axis


def spatial_order(points: Floats) -> Indices:
    """An order in which points that follow each other are close. It keeps a tree in the cache, and halves the time."""
    sample = points[:: 1 + len(points) // 1000, :3]
    cells = np.clip((points[:, :3] - sample.min(0)) * (_CELLS / (np.ptp(sample, axis=0).max() or 1.0)), 0, _CELLS - 1)
    keys = cells.astype(np.uint16) @ _CELLS ** np.arange(cells.shape[1], dtype=np.uint16)
    return np.argsort(keys, kind="stable")


def nearest(tree: KDTree, points: Floats, max_distance: float = np.inf) -> tuple[Floats, Indices]:
    """As `tree.query`, on all threads."""
    if len(points) <= _BAND:
        return tree.query(points, distance_upper_bound=max_distance)
    order = spatial_order(points)
    gaps, found = np.empty(len(points)), np.empty(len(points), np.int64)

    def ask(band: slice) -> None:
        gaps[order[band]], found[order[band]] = tree.query(points[order[band]], distance_upper_bound=max_distance)

    threads.spread(ask, threads.bands(len(points), _BAND))
    return gaps, found


def closest_points(tree: KDTree, points: Floats, max_distance: float) -> tuple[Floats, Indices]:
    """The tree's nearest point to each, NaN if none is that close, and its number."""
    gaps, found = tree.query(points, distance_upper_bound=max_distance)
    found = np.minimum(found, tree.n - 1)
    return np.where(np.isfinite(gaps)[:, None], tree.data[found], np.nan), found


def spacing(tree: KDTree, at: Floats) -> float:
    """About how far apart the tree's points are around some of them: the median distance to the third neighbour."""
    return float(np.median(tree.query(at, k=[min(4, tree.n)])[0]))
