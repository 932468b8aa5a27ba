"""Starts for shapes that bend: a beam search places a few well-spread anchors so that their distances agree."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gwkit import threads
from gwkit.matching.bending.orientation import reversal
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.candidate import Candidate
from gwkit.matching.config import Beam
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.beam_search import WORST_MISFIT, distinct, place
from gwkit.solvers.multi_start import DISTINCT, Start


def anchor_starts(pair: BendingPair, found: Sequence[Candidate], thorough: bool) -> list[Start]:
    """Those that no candidate has reached yet. A thorough search allows more stretch."""
    moving, beams = pair.moving, pair.config.starts.thorough_beams if thorough else pair.config.starts.beams
    searches = [(np.roll(np.arange(min(beam.anchors, moving.samples)), -beam.first), beam) for beam in beams]
    unlike = _curvature_cost(pair)
    placed = threads.spread(lambda search: _placed(pair, unlike, *search), searches)
    known = [(each.plan.rows, each.plan.partner) for each in found if each.pair is pair]
    new = _unseen([placement for each in placed for placement in each], known, pair.fixed.distances.high)
    return [Start(*each, pair.config.solve.tolerance) for each in new]


def _placed(pair: BendingPair, unlike: Floats, points: Indices, beam: Beam) -> list[tuple[Indices, Indices]]:
    moving, fixed, sites = pair.moving, pair.fixed, unlike.shape[1]
    pair_cost = pair.pair_cost(points, sites)
    own_cost = unlike[points] + (0 if pair_cost is None else WORST_MISFIT * pair_cost)
    mirror_penalty = None
    if moving.gradients is not None and fixed.gradients is not None:
        # Twice, as each pair of anchors counts once in the distances' misfit and is seen from both ends here.
        mirror_penalty = partial(reversal, 2 * moving.gradients[np.ix_(points, points)], fixed.gradients)
    own, theirs = moving.distances.among(points), fixed.distances.among(slice(sites))
    places = place(own, theirs, beam.tolerance, pair.config.starts.beam_width, own_cost, mirror_penalty)
    return [
        (points, row) for row in places[distinct(places, fixed.distances.high, DISTINCT, pair.config.starts.starts)]
    ]


def _curvature_cost(pair: BendingPair) -> Floats:
    """For each moving and each fixed sample, how differently the surface curves: limbs go on limbs."""
    moving, fixed, radius = pair.moving, pair.fixed, pair.config.starts.curvature_radius
    own, theirs = (
        moving.distances.high[: pair.config.solve.samples // 2],
        fixed.distances.high[: pair.config.preparation.sites],
    )
    if moving.surface is None or fixed.surface is None:
        return np.zeros((len(own), len(theirs)))
    unlike = np.subtract.outer(moving.surface.curvature(own, radius), fixed.surface.curvature(theirs, radius))
    return np.minimum((unlike / pair.config.starts.curvature_tolerance) ** 2, WORST_MISFIT)


def _unseen(
    placements: list[tuple[Indices, Indices]], known: list[tuple[Indices, Indices]], distances: Floats
) -> list[tuple[Indices, Indices]]:
    """Those that put their anchors elsewhere than a known match does, or than an earlier placement."""

    def agree(new: tuple[Indices, Indices], old: tuple[Indices, Indices]) -> bool:
        shared, own, theirs = np.intersect1d(new[0], old[0], return_indices=True)
        gaps = distances[new[1][own], old[1][theirs]]
        return len(shared) == len(new[0]) and bool(np.mean(gaps**2) < DISTINCT**2 / 2)

    unseen: list[tuple[Indices, Indices]] = []
    for placement in placements:
        if not any(agree(placement, other) for other in (*known, *unseen)):
            unseen.append(placement)
    return unseen
