"""Each node takes the one whose distances to the matched samples are most like its own."""

import numpy as np

from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import ASSESSMENT, EXTENSION, SOLVE
from gwkit.matching.stages import Partners
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.multi_start import Start, anchors_of

_LOCALITY = 4  # power on an anchor's nearness, at which the near ones outweigh the many far ones
_ANCHORS = slice(SOLVE.samples // 2)


def partners(hypothesis: ScaleHypothesis, plan: ScoredPlan) -> Partners:
    """Each point goes where its node goes."""
    moving, fixed, there = hypothesis.moving, hypothesis.fixed, node_partners(hypothesis, plan)
    changes, kept = distortion(hypothesis, plan, there), kept_nodes(hypothesis, plan)
    if hypothesis.swapped:
        back, covered = _inverted(hypothesis, there, kept)
        node, partner, matched = back[fixed.cell], moving.nodes[back][fixed.cell], covered[fixed.cell]
    else:
        node, partner, matched = moving.cell, fixed.nodes[there][moving.cell], kept[moving.cell]
    return Partners(partner, matched, confidence(changes)[node], changes[node], node)


def node_partners(hypothesis: ScaleHypothesis, plan: ScoredPlan) -> Indices:
    """For each moving node, a fixed one."""
    own, theirs = anchors_of(plan)
    anchors = Start(own[_ANCHORS], theirs[_ANCHORS], SOLVE.tolerance)
    partner = anchors.cost(hypothesis.moving, hypothesis.fixed, slice(None), slice(None)).argmin(1)
    if len(hypothesis.fixed.nodes) <= hypothesis.samples:  # the plan itself is then at full resolution
        partner[own] = theirs
    return partner


def kept_nodes(hypothesis: ScaleHypothesis, plan: ScoredPlan) -> Mask:
    """The moving nodes near which the discrepancy matched the samples."""
    moving = hypothesis.moving
    kept = plan.kept[moving.nearest_samples(len(plan.kept))]
    return kept if moving.surface is None else moving.surface.smoothed(kept.astype(float), 2) > EXTENSION.kept_share


def distortion(hypothesis: ScaleHypothesis, plan: ScoredPlan, there: Indices) -> Floats:
    """For each moving node, by what share its distances to the samples near it change on the way `there`."""
    moving, fixed, anchors = hypothesis.moving, hypothesis.fixed, np.flatnonzero(plan.kept)[_ANCHORS]
    if not len(anchors):
        return np.ones(len(there))
    # A partner need not be a sample of the fixed shape, so the nearest one stands in for it.
    sites = fixed.nearest_samples(fixed.samples)[there[anchors]]
    own, theirs = moving.distances.between(anchors, slice(None)), fixed.distances.between(sites, there)
    gaps = np.maximum(np.maximum(own.low - theirs.high, theirs.low - own.high), 0)
    weights = SOLVE.tolerance.precision(own.low) ** _LOCALITY
    return ((weights * gaps).sum(0) / np.maximum((weights * own.low).sum(0), 1e-12)).astype(np.float64)


def confidence(distortions: Floats) -> Floats:
    return 1 / (1 + (distortions / ASSESSMENT.halving_distortion) ** 2)


def _inverted(hypothesis: ScaleHypothesis, there: Indices, kept: Mask) -> tuple[Indices, Mask]:
    """For each fixed node, the moving one that went nearest to it, and whether that is near enough."""
    moving, fixed = hypothesis.moving, hypothesis.fixed
    gaps, nearest = np.where(kept, fixed.distances.high[:, there], np.inf), fixed.nearest_samples(fixed.samples)
    back, gap = gaps.argmin(1)[nearest], gaps.min(1)[nearest]
    back[there[kept]], gap[there[kept]] = np.flatnonzero(kept), 0
    spacing = 0 if len(fixed.nodes) == fixed.samples else (moving.area / len(moving.nodes)) ** 0.5
    return back, gap <= EXTENSION.boundary_slack * spacing
