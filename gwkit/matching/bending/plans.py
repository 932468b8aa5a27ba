"""Plans for shapes that bend, from a few anchors each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gwkit.geometry.sampled import SampledShape
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.config import Config
from gwkit.matching.descent import Samples, ScoredPlan
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.multi_start import MultiStartSearch, Start, anchors_of


def geodesic_plans(pair: BendingPair, starts: Sequence[Start]) -> list[ScoredPlan]:
    """The best few that differ. If many samples were asked for, only those are solved on all."""
    config = pair.config
    count = min(config.descent.samples, pair.samples)

    def fine(coarse: ScoredPlan) -> ScoredPlan:
        start = Start(*anchors_of(coarse), config.anchors.tolerance)
        return coarse if count == pair.samples else _descended(pair, pair.samples, start)

    return MultiStartSearch(pair.fixed, partial(_descended, pair, count), fine, config.descent.finalists).run(starts)


def _descended(pair: BendingPair, count: int, start: Start) -> ScoredPlan:
    """Between the first `count` samples of the fixed shape, and about as dense ones of the moving shape."""
    moving, fixed, scorer = pair.moving, pair.fixed, pair.scorer
    rows, columns = np.arange(pair.moving_samples(count)), np.arange(count)
    p, q = moving.masses(len(rows)), fixed.masses(count)
    cost, pair_cost = start.cost(moving, fixed, slice(len(rows)), slice(count)), pair.pair_cost(rows, count)
    plan = scorer.cheapest_plan(cost, p, q, start.share)
    # Around a hole only bounds on a distance are known, so it takes the value that suits the match best.
    theirs = _most_like(fixed, moving.distances.low, cost.argmin(0))
    ours = _most_like(moving, theirs, cost.argmin(1))
    x, y = Samples(rows, _saturated(ours, pair.config), p), Samples(columns, _saturated(theirs, pair.config), q)
    scored = scorer.descend(x, y, plan, pair_cost)
    # A sample that is left out follows the nearest one that is not.
    nearest = np.where(scored.kept[:, None], moving.distances.high[: len(rows), : len(rows)], np.inf).argmin(0)
    return replace(scored, partner=scored.partner[nearest])


def _most_like(shape: SampledShape, others: Floats, partners: Indices) -> Floats:
    """The distances between the first samples, as near to those between their partners as the bounds allow."""
    low, high = shape.distances.between(slice(len(partners)), slice(len(partners)))
    return np.clip(others[np.ix_(partners, partners)], low, high) if shape.has_holes else high


def _saturated(distances: Floats, config: Config) -> Floats:
    saturation = config.descent.saturation
    return (-saturation * np.expm1((distances + distances.T) / (-2 * saturation))).astype(np.float64)
