"""Starts for shapes that bend: a beam search places a few well-spread anchors so that their distances agree."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gwkit import threads
from gwkit.matching.bending.orientation import reversal
from gwkit.matching.bending.pair import BendingPair
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.beam_search import WORST_MISFIT, distinct, place
from gwkit.solvers.multi_start import DISTINCT, Start


def anchor_starts(pair: BendingPair, beams: Sequence[int]) -> list[Start]:
    """Each beam allows twice the stretch of the one before, as between different people and then species."""
    unlike = _curvature_cost(pair)
    placed = threads.spread(lambda beam: _placed(pair, unlike, beam), beams)
    places = np.vstack(placed)
    places = places[distinct(places, pair.fixed.distances.high, DISTINCT / 2**0.5, len(places))]
    return [Start(np.arange(len(row)), row, pair.config.anchors.tolerance) for row in places]


def _placed(pair: BendingPair, unlike: Floats, beam: int) -> Indices:
    """Which basin a beam loses depends on its first anchors, so each begins with others."""
    config = pair.config.anchors
    points = np.roll(np.arange(min(config.count, pair.moving.samples)), -3 * beam)
    tolerance = config.tolerance._replace(share=config.tolerance.share * 2**beam)
    moving, fixed, sites = pair.moving, pair.fixed, unlike.shape[1]
    pair_cost = pair.pair_cost(points, sites)
    own_cost = unlike[points] + (0 if pair_cost is None else WORST_MISFIT * pair_cost)
    mirror_penalty = None
    if moving.gradients is not None and fixed.gradients is not None:
        # Twice, as each pair of anchors counts once in the distances' misfit and is seen from both ends here.
        mirror_penalty = partial(reversal, 2 * moving.gradients[np.ix_(points, points)], fixed.gradients)
    own, theirs = moving.distances.among(points), fixed.distances.among(slice(sites))
    places = place(own, theirs, tolerance, config.beam_width, own_cost, mirror_penalty)
    return places[distinct(places, fixed.distances.high, DISTINCT, config.placements)][:, np.argsort(points)]


def _curvature_cost(pair: BendingPair) -> Floats:
    """For each moving and each fixed sample, how differently the surface curves: limbs go on limbs."""
    moving, fixed, radius = pair.moving, pair.fixed, pair.config.anchors.curvature_radius
    own, theirs = (
        moving.distances.high[: pair.config.anchors.count],
        fixed.distances.high[: pair.config.preparation.sites],
    )
    if moving.surface is None or fixed.surface is None:
        return np.zeros((len(own), len(theirs)))
    unlike = np.subtract.outer(moving.surface.curvature(own, radius), fixed.surface.curvature(theirs, radius))
    return np.minimum((unlike / pair.config.anchors.curvature_tolerance) ** 2, WORST_MISFIT)
