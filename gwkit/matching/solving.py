"""The third stage: the chosen discrepancy descends from a proposal's starts, and the best plans go on."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats, Indices, totals
from gwkit.geometry.sampled import SampledShape
from gwkit.geometry.transforms import apply
from gwkit.matching.hypotheses.rigid import RigidHypothesis
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.orientation import reversal
from gwkit.matching.scorer import Samples, ScoredPlan, Scorer, feature_cost
from gwkit.matching.settings import RIGID_FIT, SOLVE
from gwkit.matching.stages import AnchorProposal, Proposal, TransformProposal
from gwkit.solvers.multi_start import MultiStartSearch, Start, anchors_of


def solve(proposal: Proposal) -> list[ScoredPlan]:
    match proposal:
        case TransformProposal(rigid, transforms):
            return [_from_transform(rigid, transform) for transform in _verified(rigid, transforms)]
        case AnchorProposal(scaled, starts):
            return _search(scaled).run(starts)


def _verified(hypothesis: RigidHypothesis, transforms: Floats) -> Floats:
    """The few that overlap most after a rough ICP. A descent from each of hundreds would take far longer."""
    if not len(transforms):
        return transforms
    wide, (before, after) = hypothesis.capture_distance, RIGID_FIT.rough_tolerance
    transforms = hypothesis.most_overlapping(transforms, RIGID_FIT.starts, before * wide)
    transforms = hypothesis.icp(transforms, hypothesis.probes, wide, wide / 2)
    return hypothesis.most_overlapping(transforms, SOLVE.finalists, hypothesis.tolerance + after * wide)


def _from_transform(hypothesis: RigidHypothesis, transform: Floats) -> ScoredPlan:
    """Between samples of the source and their closest points, which resolve far less than the samples' spacing."""
    source, target, task = hypothesis.source, hypothesis.target, hypothesis.task
    rows = source.nodes[: task.options.samples or task.samples // 2]
    masses = totals(cdist(source.points[rows], source.node_points).argmin(0), source.weights, len(rows))
    here = apply(transform, source.points[rows])
    gaps, columns = target.tree.query(here)
    close = gaps <= hypothesis.tolerance + target.spacing
    x = Samples(rows, cdist(here, here) / target.size, masses)
    y = Samples(columns, cdist(target.points[columns], target.points[columns]) / target.size, masses)
    # The transform is still rough, so a stricter lam would leave nothing to fit; the extension applies it.
    lam = max(task.options.lam or 0, (hypothesis.tolerance + target.spacing) / target.size)
    start = masses * close if close.any() else masses
    pair_cost = None
    if source.features is not None and target.features is not None:
        pair_cost = feature_cost(source.features[rows, None], target.features[columns])
    scorer = Scorer(task.method, task.options.power, lam, task.options.mass or float(start.sum()))
    return scorer.descend(x, y, csr_array(np.diag(start)), pair_cost)


def _search(hypothesis: ScaleHypothesis) -> MultiStartSearch[ScoredPlan]:
    def fine(coarse: ScoredPlan) -> ScoredPlan:
        start = Start(*anchors_of(coarse), SOLVE.tolerance, hypothesis.starting_share)
        return _from_anchors(hypothesis, hypothesis.samples, start)

    coarse = partial(_from_anchors, hypothesis, min(SOLVE.samples // 2, hypothesis.samples))
    finalists = SOLVE.finalists * (2 if hypothesis.overlap else 1)
    return MultiStartSearch(hypothesis.fixed, coarse, fine, finalists, partial(_oriented_loss, hypothesis))


def _from_anchors(hypothesis: ScaleHypothesis, count: int, start: Start) -> ScoredPlan:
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
    return scored._replace(partner=scored.partner[nearest])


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
