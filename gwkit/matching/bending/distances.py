"""The fit for shapes that are no surfaces in 3D: each point goes where its distances to the matched samples say."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.matching.bending.orientation import reflects
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.candidate import Candidate, Correspondence, Partners
from gwkit.matching.descent import ScoredPlan
from gwkit.matching.score import Evidence
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.multi_start import Start, anchors_of

_LOCALITY = 4  # power on an anchor's nearness, at which the near ones outweigh the many far ones


@dataclass(frozen=True, eq=False)
class DistanceCandidate(Candidate):
    pair: BendingPair

    @cached_property
    def mirrored(self) -> bool:
        return _is_mirrored(self.pair, self.plan)

    @cached_property
    def partner(self) -> Indices:
        """For each moving node, the fixed one whose distances to the matched samples are most like its own."""
        pair, (own, theirs) = self.pair, anchors_of(self.plan)
        first = slice(self.config.descent.samples)
        anchors = Start(own[first], theirs[first], self.config.anchors.tolerance)
        partner = anchors.cost(pair.moving, pair.fixed, slice(None), slice(None)).argmin(1)
        if len(pair.fixed.nodes) <= pair.samples:  # the plan itself is then at full resolution
            partner[own] = theirs
        return partner

    def extend(self) -> Correspondence:
        """Each point goes where its node goes."""
        pair, moving, fixed, there = self.pair, self.pair.moving, self.pair.fixed, self.partner
        changes, kept = _distortion(pair, self.plan, there), self.plan.kept[moving.nearest_samples(len(self.plan.kept))]
        if pair.hypothesis.swapped:
            back, covered = _inverted(pair, there, kept)
            node, partner, matched = back[fixed.cell], moving.nodes[back][fixed.cell], covered[fixed.cell]
        else:
            node, partner, matched = moving.cell, fixed.nodes[there][moving.cell], kept[moving.cell]
        confidence = 1 / (1 + (changes / self.config.confidence.halving_distortion) ** 2)
        confidence /= 1 + (self.accidental_score / 2 / self.score) ** 2  # any two blobs fit that well
        partners = Partners(partner, matched, confidence[node], changes[node], node)
        choices = pair.choices() | {"mirrored": self.mirrored}
        return Correspondence(self, partners, pair.between_shapes(self.plan), choices, pair.size_ratio)

    def separation(self, other: "DistanceCandidate") -> Floats:
        if other.pair.hypothesis.swapped != self.pair.hypothesis.swapped:
            return np.full(len(self.partner), np.inf)
        return self.pair.fixed.separation(self.partner, other.partner)

    def landmark_errors(self) -> Floats:
        moving, fixed = self.pair.landmarks.T
        return self.pair.fixed.separation(self.partner[moving], fixed) if len(moving) else np.zeros(0)


def fit_by_distances(pair: BendingPair, plans: Sequence[ScoredPlan]) -> list[DistanceCandidate]:
    return [DistanceCandidate(pair, plan, _evidence(pair, plan)) for plan in plans]


def _evidence(pair: BendingPair, plan: ScoredPlan) -> Evidence:
    """A change of distances counts for more on a small part, which fits anywhere."""
    config, kept = pair.config.score, float(np.average(plan.kept, weights=pair.moving.masses(len(plan.rows))))
    change = pair.scorer.gap_of(plan.loss) / pair.moving.area**0.25
    explained = kept, min(kept * pair.moving.area / pair.fixed.area, 1.0)
    return Evidence(explained, (1 + (change / config.negligible) ** 2) ** -2, config.undescribed)


def _is_mirrored(pair: BendingPair, plan: ScoredPlan) -> bool:
    """Without a surface the search is blind to left and right, so this is found out afterwards."""
    task = pair.task
    if task.precomputed:
        return False
    moving, fixed = (task.target, task.source) if pair.hypothesis.swapped else (task.source, task.target)
    own, theirs = anchors_of(plan)
    return reflects(moving.points[pair.moving.nodes[own]], fixed.points[pair.fixed.nodes[theirs]])


def _distortion(pair: BendingPair, plan: ScoredPlan, there: Indices) -> Floats:
    """For each moving node, by what share its distances to the samples near it change on the way `there`."""
    moving, fixed, anchors = pair.moving, pair.fixed, np.flatnonzero(plan.kept)[: pair.config.descent.samples]
    if not len(anchors):
        return np.ones(len(there))
    # A partner need not be a sample of the fixed shape, so the nearest one stands in for it.
    sites = fixed.nearest_samples(fixed.samples)[there[anchors]]
    own, theirs = moving.distances.between(anchors, slice(None)), fixed.distances.between(sites, there)
    gaps = np.maximum(np.maximum(own.low - theirs.high, theirs.low - own.high), 0)
    weights = pair.config.anchors.tolerance.precision(own.low) ** _LOCALITY
    return ((weights * gaps).sum(0) / np.maximum((weights * own.low).sum(0), 1e-12)).astype(np.float64)


def _inverted(pair: BendingPair, there: Indices, kept: Mask) -> tuple[Indices, Mask]:
    """For each fixed node, the moving one that went nearest to it, and whether that is near enough."""
    moving, fixed = pair.moving, pair.fixed
    gaps, nearest = np.where(kept, fixed.distances.high[:, there], np.inf), fixed.nearest_samples(fixed.samples)
    back, gap = gaps.argmin(1)[nearest], gaps.min(1)[nearest]
    back[there[kept]], gap[there[kept]] = np.flatnonzero(kept), 0
    spacing = 0 if len(fixed.nodes) == fixed.samples else (moving.area / len(moving.nodes)) ** 0.5
    return back, gap <= pair.config.extension.slack * spacing
