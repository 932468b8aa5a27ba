"""Starts for shapes that bend: a beam search places a few well-spread anchors so that their distances agree.

A placement and its merit take a few milliseconds, so every scale and both hands can have theirs.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from gwkit.matching.nonrigid.orientation import reversal
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.anchors import DISTINCT, Anchors
from gwkit.solvers.beam_search import WORST_MISFIT, distinct, place

_JUDGED = 64  # moving samples by which a placement's merit is judged
_LOOSENESS = 0.05  # mean misfit, beyond a sample's least, at which a place becomes e times less likely for it
_CHANCE = 0.1  # that a right place looks no more alike than any other


class RankedAnchors(NamedTuple):
    """Merits compare between hypotheses. Higher is better."""

    pair: NonRigidPair
    start: Anchors
    merit: float

    def repeats(self, other: "RankedAnchors") -> bool:
        if other.pair is not self.pair:
            return False
        return bool(np.mean(self.pair.fixed.distances.high[self.start.fixed, other.start.fixed] ** 2) < DISTINCT**2)


def placements(pair: NonRigidPair, surfaces: SurfacePair | None, beam: int) -> list[RankedAnchors]:
    """Each beam allows twice the stretch of the one before, as between poses, then people, then species."""
    config, sites = pair.config.anchors, min(pair.config.preparation.sites, pair.fixed.samples)
    anchors = np.arange(min(config.count, pair.moving.samples))
    given = np.zeros((len(anchors), sites)) if (cost := pair.pair_cost(anchors, sites)) is None else cost
    if surfaces is None:  # with nothing but distances to go by, many more partial placements look alike
        places = _placed(pair, WORST_MISFIT * given, beam, 4 * config.beam_width)
        return [RankedAnchors(pair, Anchors(anchors, row, config.tolerance), 0.0) for row in places]
    unlike = surfaces.unlike_first(_JUDGED)
    unlike -= unlike.min(1, keepdims=True)
    own_cost = _curvature_cost(pair) + WORST_MISFIT * given
    own_cost = own_cost[:, : unlike.shape[1]] + 2 * np.minimum(unlike[anchors, :sites], WORST_MISFIT)
    alike = np.exp(-2 * unlike)
    alike /= alike.mean(1, keepdims=True)
    starts = [Anchors(anchors, row, config.tolerance) for row in _placed(pair, own_cost, beam, config.beam_width)]
    return [RankedAnchors(pair, each, _merit(pair, each, alike) - given[anchors, each.fixed].mean()) for each in starts]


def _placed(pair: NonRigidPair, own_cost: Floats, beam: int, width: int) -> Indices:
    """Which basin a beam loses depends on its first anchors, so each begins with others."""
    moving, fixed, config = pair.moving, pair.fixed, pair.config.anchors
    order, mirror_penalty = np.roll(np.arange(len(own_cost)), -3 * beam), None
    tolerance = config.tolerance._replace(share=config.tolerance.share * 2**beam)
    if moving.gradients is not None and fixed.gradients is not None:
        # Twice, as each pair of anchors counts once in the distances' misfit and is seen from both ends here.
        mirror_penalty = partial(reversal, 2 * moving.gradients[np.ix_(order, order)], fixed.gradients)
    own, theirs = moving.distances.among(order), fixed.distances.among(slice(own_cost.shape[1]))
    places = place(own, theirs, tolerance, width, own_cost[order], mirror_penalty)
    return places[distinct(places, fixed.distances.high, DISTINCT, config.placements)][:, np.argsort(order)]


def _merit(pair: NonRigidPair, start: Anchors, alike: Floats) -> float:
    """The log of how much more alike than by chance the places look where the anchors send samples, less the misfit.

    A shrunken part fits more places by chance, so its size counts too.
    """
    cost = start.cost(pair.moving, pair.fixed, slice(len(alike)), slice(alike.shape[1]))
    least = cost.min(1, keepdims=True)
    likely = np.exp(np.maximum((least - cost) / np.float32(_LOOSENESS), -30))
    similarity, size = np.mean(np.log((likely * alike).sum(1) / likely.sum(1) + _CHANCE)), pair.moving.area**0.5
    return float(similarity - least.mean() / size + np.log(size) / 2)


def _curvature_cost(pair: NonRigidPair) -> Floats:
    """For each moving and each fixed sample, how differently the surface curves: limbs go on limbs."""
    config = pair.config.anchors
    own = pair.moving.curvature(config.count, config.curvature_radius)
    theirs = pair.fixed.curvature(pair.config.preparation.sites, config.curvature_radius)
    return np.minimum((np.subtract.outer(own, theirs) / config.curvature_tolerance) ** 2, WORST_MISFIT)
