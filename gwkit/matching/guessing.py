"""First guesses at the rigid motion between two clouds of any dimension."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats
from gwkit.geometry.cloud import Cloud
from gwkit.matching import motions
from gwkit.solvers.placing import Distances, Leeway, distinct, patches, place

_FLIPPED_AXES = 4
_POINTS, _SITES = 200, 500
_SPARE_NEIGHBOURS, _COPIES = 6, 12
_EXACT = 1e-3  # share of a neighbourhood's radius, which leaves room for rounding in a file


def by_axes(source: Cloud, target: Cloud) -> Floats:
    """The motions that lay principal axes on each other, the longest ones either way round."""
    own, theirs = (np.linalg.eigh(np.atleast_2d(np.cov(cloud.points.T, bias=True)))[1] for cloud in (source, target))
    flipped = min(len(own), _FLIPPED_AXES)
    signs = np.ones((2**flipped, len(own)))
    signs[:, -flipped:] = list(product((1, -1), repeat=flipped))
    turns = (theirs * signs[:, None]) @ own.T
    turns = turns[np.linalg.det(turns) > 0]
    return motions.homogeneous(turns, target.centre - turns @ source.centre)


def by_neighbourhoods(source: Cloud, target: Cloud, resize: bool) -> Floats:
    """The motions between neighbourhoods that are exact copies, if there are any.

    A cloud that fills a volume has no outline to align by, and closest points converge only from very near.
    """
    dimension = source.points.shape[1]
    count = dimension + _SPARE_NEIGHBOURS
    if min(len(source.points), len(target.points)) < count:
        return np.zeros((0, dimension + 1, dimension + 1))
    own_gaps, own = source.tree.query(source.points[:: 1 + len(source.points) // _POINTS], k=count)
    their_gaps, theirs = target.tree.query(target.points, k=count)
    unlike, twin = KDTree(their_gaps / their_gaps[:, -1:]).query(own_gaps / own_gaps[:, -1:])
    scales = their_gaps[twin, -1] / own_gaps[:, -1]
    copies = np.flatnonzero((unlike < _EXACT) & (resize | (np.abs(scales - 1) < _EXACT)))
    copies = copies[:: 1 + len(copies) // _COPIES]
    scales = scales[copies, None, None] if resize else np.ones((len(copies), 1, 1))
    points, goals = scales * source.points[own[copies]], target.points[theirs[twin[copies]]]
    guesses = motions.fitted(points, goals, np.ones(goals.shape[:2]))
    guesses[:, :-1, :-1] *= scales
    return guesses


def by_placing(source: Cloud, target: Cloud) -> Floats:
    """The motions that fit placements of the smaller cloud, and of patches of it, on the larger."""
    own, theirs = source.points[source.nodes], target.points[target.nodes]
    size = min(source.size, target.size)
    if source.size > 1.05 * target.size or len(own) > 1.2 * len(theirs):
        return np.linalg.inv(_placed(theirs, own, size))
    return _placed(own, theirs, size)


def _placed(guest: Floats, host: Floats, size: float) -> Floats:
    own, theirs = ((cdist(points, points) / size).astype(np.float32) for points in (guest[:_POINTS], host[:_SITES]))
    leeway, guesses = Leeway(0.004 if len(host) <= _SITES else 0.02, 0.02), []
    for points in [np.arange(min(14, len(own))), *patches(own, 4, 0.45, 12)]:
        places = place(Distances(own, own).among(points), Distances(theirs, theirs), leeway, 1500)
        guesses.append(motions.robustly_fitted(guest[points], host[places[distinct(places, theirs, 0.03, 16)]]))
    return np.concatenate(guesses)
