"""Starts for shapes that bend: a beam search places a few well-spread anchors so that their distances agree."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gwkit import threads
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.orientation import reversal
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.selection import select
from gwkit.matching.settings import INITIALIZATION, PREPARATION, SOLVE, Beam
from gwkit.matching.stages import AnchorProposal, Candidate
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.beam_search import WORST_MISFIT, distinct, place
from gwkit.solvers.multi_start import DISTINCT, Start


@dataclass(frozen=True)
class AnchorSearch:
    """A thorough search allows more stretch, and also looks again under the best candidate's hypothesis."""

    hypotheses: Callable[[PreparedPair], list[ScaleHypothesis]]
    thorough: bool = False

    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[AnchorProposal]:
        if pair.task.options.rigid or (self.thorough and found and select(found).is_beyond_anchors):
            return
        hypotheses = self.hypotheses(pair)
        bending = [each for each in found if isinstance(each.hypothesis, ScaleHypothesis) and each.provisional]
        if self.thorough and bending and isinstance(best := select(bending).hypothesis, ScaleHypothesis):
            hypotheses = list(dict.fromkeys([*hypotheses, best]))
        for hypothesis in hypotheses:
            known = [(each.plan.rows, each.plan.partner) for each in found if each.hypothesis is hypothesis]
            new = _unseen(self._placements(hypothesis), known, hypothesis.fixed.distances.high)
            yield AnchorProposal(hypothesis, [Start(*each, SOLVE.tolerance) for each in new])

    def _placements(self, hypothesis: ScaleHypothesis) -> list[tuple[Indices, Indices]]:
        moving, beams = hypothesis.moving, INITIALIZATION.thorough_beams if self.thorough else INITIALIZATION.beams
        searches = [(np.roll(np.arange(min(beam.anchors, moving.samples)), -beam.first), beam) for beam in beams]
        unlike = _curvature_cost(hypothesis)
        found = threads.spread(lambda search: _placed(hypothesis, unlike, *search), searches)
        return [placement for each in found for placement in each]


def _placed(hypothesis: ScaleHypothesis, unlike: Floats, points: Indices, beam: Beam) -> list[tuple[Indices, Indices]]:
    moving, fixed, sites = hypothesis.moving, hypothesis.fixed, unlike.shape[1]
    pair_cost = hypothesis.pair_cost(points, sites)
    own_cost = unlike[points] + (0 if pair_cost is None else WORST_MISFIT * pair_cost)
    mirror_penalty = None
    if moving.gradients is not None and fixed.gradients is not None:
        # Twice, as each pair of anchors counts once in the distances' misfit and is seen from both ends here.
        mirror_penalty = partial(reversal, 2 * moving.gradients[np.ix_(points, points)], fixed.gradients)
    own, theirs = moving.distances.among(points), fixed.distances.among(slice(sites))
    places = place(own, theirs, beam.tolerance, INITIALIZATION.beam_width, own_cost, mirror_penalty)
    return [(points, row) for row in places[distinct(places, fixed.distances.high, DISTINCT, INITIALIZATION.starts)]]


def _curvature_cost(hypothesis: ScaleHypothesis) -> Floats:
    """For each moving and each fixed sample, how differently the surface curves: limbs go on limbs."""
    moving, fixed, radius = hypothesis.moving, hypothesis.fixed, INITIALIZATION.curvature_radius
    own, theirs = moving.distances.high[: SOLVE.samples // 2], fixed.distances.high[: PREPARATION.sites]
    if moving.surface is None or fixed.surface is None:
        return np.zeros((len(own), len(theirs)))
    unlike = np.subtract.outer(moving.surface.curvature(own, radius), fixed.surface.curvature(theirs, radius))
    return np.minimum((unlike / INITIALIZATION.curvature_tolerance) ** 2, WORST_MISFIT)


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
