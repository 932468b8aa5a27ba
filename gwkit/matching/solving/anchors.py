"""Plans for shapes that bend, from a few anchors each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gwkit.geometry.sampled import SampledShape
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.orientation import reversal
from gwkit.matching.scorer import Samples, ScoredPlan
from gwkit.matching.settings import SOLVE
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.multi_start import MultiStartSearch, Start, anchors_of


def from_anchors(hypothesis: ScaleHypothesis, starts: Sequence[Start]) -> list[ScoredPlan]:
    def fine(coarse: ScoredPlan) -> ScoredPlan:
        start = Start(*anchors_of(coarse), SOLVE.tolerance)
        return _descended(hypothesis, hypothesis.samples, start)

    coarse = partial(_descended, hypothesis, min(SOLVE.samples // 2, hypothesis.samples))
    return MultiStartSearch(hypothesis.fixed, coarse, fine, SOLVE.finalists, partial(_oriented_loss, hypothesis)).run(
        starts
    )


def _descended(hypothesis: ScaleHypothesis, count: int, start: Start) -> ScoredPlan:
    """Between the first `count` samples of the fixed shape, and about as dense ones of the moving shape."""
    moving, fixed, scorer = hypothesis.moving, hypothesis.fixed, hypothesis.scorer
    rows, columns = np.arange(hypothesis.moving_samples(count)), np.arange(count)
    p, q = moving.masses(len(rows)), fixed.masses(count)
    cost, pair_cost = start.cost(moving, fixed, slice(len(rows)), slice(count)), hypothesis.pair_cost(rows, count)
    plan = scorer.cheapest_plan(cost, p, q, start.share)
    # Around a hole only bounds on a distance are known, so it takes the value that suits the match best.
    for _ in range(2 if moving.has_holes or fixed.has_holes else 1):
        theirs = _most_like(fixed, moving.distances.low, cost.argmin(0))
        ours = _most_like(moving, theirs, cost.argmin(1))
        x, y = Samples(rows, _saturated(ours), p), Samples(columns, _saturated(theirs), q)
        scored = scorer.descend(x, y, plan, pair_cost)
        plan, moved = scored.plan, scored.plan.toarray()
        cost = np.where(moved > 0, -moved, cost)
    # A sample that is left out follows the nearest one that is not.
    nearest = np.where(scored.kept[:, None], moving.distances.high[: len(rows), : len(rows)], np.inf).argmin(0)
    return replace(scored, partner=scored.partner[nearest])


def _most_like(shape: SampledShape, others: Floats, partners: Indices) -> Floats:
    """The distances between the first samples, as near to those between their partners as the bounds allow."""
    low, high = shape.distances.between(slice(len(partners)), slice(len(partners)))
    return np.clip(others[np.ix_(partners, partners)], low, high) if shape.has_holes else high


def _saturated(distances: Floats) -> Floats:
    return (-SOLVE.saturation * np.expm1((distances + distances.T) / (-2 * SOLVE.saturation))).astype(np.float64)


def _oriented_loss(hypothesis: ScaleHypothesis, scored: ScoredPlan) -> float:
    own, theirs = hypothesis.moving.gradients, hypothesis.fixed.gradients
    if own is None or theirs is None:
        return scored.loss
    points, sites = anchors_of(scored)
    reversed_share = reversal(own[np.ix_(points, points)], theirs, sites[None])[0] / len(points) ** 2
    return scored.loss * (1 + SOLVE.mirror_penalty * reversed_share)
