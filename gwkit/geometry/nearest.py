"""Nearest neighbours of very many points."""

import numpy as np
from scipy.spatial import KDTree

from gwkit import threads
from gwkit.arrays import Floats, Indices

_BAND = 50_000  # short enough for Ctrl-C to be heard
_CELLS = 16  # along each axis


def nearest_in_bands(tree: KDTree, points: Floats, reach: float = np.inf) -> tuple[Floats, Indices]:
    """As `tree.query`. Asking in spatial order keeps the tree in the cache, which halves the time."""
    if len(points) <= _BAND:
        return tree.query(points, distance_upper_bound=reach)
    sample = points[:: len(points) // 1000, :3]
    cells = np.clip((points[:, :3] - sample.min(0)) * (_CELLS / (np.ptp(sample, axis=0).max() or 1.0)), 0, _CELLS - 1)
    keys = cells.astype(np.uint16) @ _CELLS ** np.arange(cells.shape[1], dtype=np.uint16)
    order = np.argsort(keys, kind="stable")
    gaps, nearest = np.empty(len(points)), np.empty(len(points), np.int64)

    def ask(band: slice) -> None:
        gaps[order[band]], nearest[order[band]] = tree.query(points[order[band]], distance_upper_bound=reach)

    threads.spread(ask, threads.bands(len(points), _BAND))
    return gaps, nearest
