"""Plans for shapes that bend, from a few anchors each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gwkit import threads
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.config import Config
from gwkit.matching.descent import Samples, SolvedPlan
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.anchors import DISTINCT, Anchors
from gwkit.solvers.beam_search import distinct

_FINALIST_LOSS = 3.0  # times the best plan's; a fit never makes up for more


def geodesic_plans(pair: NonRigidPair, starts: Sequence[Anchors]) -> list[SolvedPlan]:
    """The best few that differ. If many samples were asked for, only those are solved on all."""
    config = pair.config
    count = min(config.descent.samples, pair.samples)
    ranked = sorted(threads.spread(lambda start: _descended(pair, count, start), starts), key=lambda plan: plan.loss)
    close = [plan for plan in ranked if plan.loss <= _FINALIST_LOSS * abs(ranked[0].loss) + 1e-12]
    partners = np.array([plan.partner for plan in close])
    best = [close[at] for at in distinct(partners, pair.fixed.distances.high, DISTINCT, config.descent.finalists)]
    if count == pair.samples:
        return best
    finer = [Anchors(own, theirs, config.anchors.tolerance) for own, theirs in (plan.anchors for plan in best)]
    return threads.spread(partial(_descended, pair, pair.samples), finer)


def _descended(pair: NonRigidPair, count: int, start: Anchors) -> SolvedPlan:
    """Between the first `count` samples of the fixed shape, and about as dense ones of the moving shape."""
    moving, fixed, descent = pair.moving, pair.fixed, pair.descent
    rows, columns = np.arange(pair.moving_samples(count)), np.arange(count)
    p, q = moving.masses(len(rows)), fixed.masses(count)
    cost, pair_cost = start.cost(moving, fixed, slice(len(rows)), slice(count)), pair.pair_cost(rows, count)
    plan = descent.cheapest_plan(cost, p, q, start.share)
    # Around a hole only bounds on a distance are known, so it takes the value that suits the match best.
    theirs = _most_like(fixed, moving.distances.low, cost.argmin(0))
    ours = _most_like(moving, theirs, cost.argmin(1))
    x, y = Samples(rows, _saturated(ours, pair.config), p), Samples(columns, _saturated(theirs, pair.config), q)
    solved = descent.descend(x, y, plan, pair_cost)
    # A sample that is left out follows the nearest one that is not.
    nearest = np.where(solved.kept[:, None], moving.distances.high[: len(rows), : len(rows)], np.inf).argmin(0)
    return replace(solved, partner=solved.partner[nearest])


def _most_like(shape: SampledShape, others: Floats, partners: Indices) -> Floats:
    """The distances between the first samples, as near to those between their partners as the bounds allow."""
    low, high = shape.distances.between(slice(len(partners)), slice(len(partners)))
    return np.clip(others[np.ix_(partners, partners)], low, high) if shape.has_holes else high


def _saturated(distances: Floats, config: Config) -> Floats:
    saturation = config.descent.saturation
    return (-saturation * np.expm1((distances + distances.T) / (-2 * saturation))).astype(np.float64)
