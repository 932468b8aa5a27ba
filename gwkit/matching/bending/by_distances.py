"""Each node takes the one whose distances to the matched samples are most like its own."""

import numpy as np

from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.candidate import Partners
from gwkit.matching.config import Config
from gwkit.matching.descent import ScoredPlan
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.multi_start import Start, anchors_of

_LOCALITY = 4  # power on an anchor's nearness, at which the near ones outweigh the many far ones


def partners(pair: BendingPair, plan: ScoredPlan) -> Partners:
    """Each point goes where its node goes."""
    moving, fixed, there = pair.moving, pair.fixed, node_partners(pair, plan)
    changes, kept = distortion(pair, plan, there), kept_nodes(pair, plan)
    if pair.hypothesis.swapped:
        back, covered = _inverted(pair, there, kept)
        node, partner, matched = back[fixed.cell], moving.nodes[back][fixed.cell], covered[fixed.cell]
    else:
        node, partner, matched = moving.cell, fixed.nodes[there][moving.cell], kept[moving.cell]
    return Partners(partner, matched, confidence(changes, pair.config)[node], changes[node], node)


def node_partners(pair: BendingPair, plan: ScoredPlan) -> Indices:
    """For each moving node, a fixed one."""
    own, theirs = anchors_of(plan)
    anchors = Start(
        own[: pair.config.solve.samples // 2], theirs[: pair.config.solve.samples // 2], pair.config.solve.tolerance
    )
    partner = anchors.cost(pair.moving, pair.fixed, slice(None), slice(None)).argmin(1)
    if len(pair.fixed.nodes) <= pair.samples:  # the plan itself is then at full resolution
        partner[own] = theirs
    return partner


def kept_nodes(pair: BendingPair, plan: ScoredPlan) -> Mask:
    """The moving nodes near which the discrepancy matched the samples."""
    moving = pair.moving
    kept = plan.kept[moving.nearest_samples(len(plan.kept))]
    return (
        kept
        if moving.surface is None
        else moving.surface.smoothed(kept.astype(float), 2) > pair.config.extension.kept_share
    )


def distortion(pair: BendingPair, plan: ScoredPlan, there: Indices) -> Floats:
    """For each moving node, by what share its distances to the samples near it change on the way `there`."""
    moving, fixed, anchors = pair.moving, pair.fixed, np.flatnonzero(plan.kept)[: pair.config.solve.samples // 2]
    if not len(anchors):
        return np.ones(len(there))
    # A partner need not be a sample of the fixed shape, so the nearest one stands in for it.
    sites = fixed.nearest_samples(fixed.samples)[there[anchors]]
    own, theirs = moving.distances.between(anchors, slice(None)), fixed.distances.between(sites, there)
    gaps = np.maximum(np.maximum(own.low - theirs.high, theirs.low - own.high), 0)
    weights = pair.config.solve.tolerance.precision(own.low) ** _LOCALITY
    return ((weights * gaps).sum(0) / np.maximum((weights * own.low).sum(0), 1e-12)).astype(np.float64)


def confidence(distortions: Floats, config: Config) -> Floats:
    return 1 / (1 + (distortions / config.assessment.halving_distortion) ** 2)


def _inverted(pair: BendingPair, there: Indices, kept: Mask) -> tuple[Indices, Mask]:
    """For each fixed node, the moving one that went nearest to it, and whether that is near enough."""
    moving, fixed = pair.moving, pair.fixed
    gaps, nearest = np.where(kept, fixed.distances.high[:, there], np.inf), fixed.nearest_samples(fixed.samples)
    back, gap = gaps.argmin(1)[nearest], gaps.min(1)[nearest]
    back[there[kept]], gap[there[kept]] = np.flatnonzero(kept), 0
    spacing = 0 if len(fixed.nodes) == fixed.samples else (moving.area / len(moving.nodes)) ** 0.5
    return back, gap <= pair.config.extension.boundary_slack * spacing
