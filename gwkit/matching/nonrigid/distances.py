"""The fit for shapes that are no surfaces in 3D: each point goes where its distances to the matched samples say."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from gwkit.matching.candidate import Correspondence, Partners
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.evidence import Evidence
from gwkit.matching.nonrigid.candidate import NonRigidCandidate
from gwkit.matching.nonrigid.orientation import reflects
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.robust import geman_mcclure
from gwkit.solvers.anchors import Anchors

_HALVING_DISTORTION = 0.15  # relative change of local distances that halves a confidence; joints stretch that much
_LOCALITY = 4  # power on an anchor's nearness, at which the near ones outweigh the many far ones


@dataclass(frozen=True, eq=False)
class DistanceCandidate(NonRigidCandidate):
    @cached_property
    def mirrored(self) -> bool:
        return _is_mirrored(self.pair, self.plan)

    @cached_property
    def partner(self) -> Indices:
        """For each moving node, the fixed one whose distances to the matched samples are most like its own."""
        pair, (own, theirs) = self.pair, self.plan.anchors
        first = slice(self.config.descent.samples)
        anchors = Anchors(own[first], theirs[first], self.config.anchors.tolerance)
        partner = anchors.cost(pair.moving, pair.fixed, slice(None), slice(None)).argmin(1)
        if len(pair.fixed.nodes) <= pair.samples:  # the plan itself is then at full resolution
            partner[own] = theirs
        return partner

    @cached_property
    def node_partners(self) -> tuple[Indices, Mask]:
        kept = self.plan.kept[self.pair.moving.nearest_samples(len(self.plan.kept))]
        return _inverted(self.pair, self.partner, kept) if self.pair.hypothesis.swapped else (self.partner, kept)

    def measure(self) -> Evidence:
        """A change of distances counts for more on a small part, which fits anywhere."""
        pair, plan = self.pair, self.plan
        kept = float(np.average(plan.kept, weights=pair.moving.masses(len(plan.rows))))
        change = pair.descent.gap_of(plan.loss) / pair.moving.area**0.25 / self.config.extension.fit_error
        return Evidence((kept, min(kept * pair.moving.area / pair.fixed.area, 1.0)), float(geman_mcclure(change**2)))

    def extend(self, log_odds: float) -> Correspondence:
        """Each point goes where its node goes."""
        pair, (source, target), (partner, matched) = self.pair, self.pair.sides, self.node_partners
        changes = _distortion(pair, self.plan, self.partner)[partner if pair.hypothesis.swapped else slice(None)]
        confidence, node = expit(log_odds) / (1 + (changes / _HALVING_DISTORTION) ** 2), source.cell
        partners = Partners(target.nodes[partner][node], matched[node], confidence[node], changes[node], node)
        choices = pair.choices() | {"mirrored": self.mirrored}
        return Correspondence(self, partners, self.plan, pair.between_shapes(self.plan), choices, pair.size_ratio)

    def landmark_errors(self) -> Floats:
        moving, fixed = self.pair.landmarks.T
        return self.pair.fixed.separation(self.partner[moving], fixed) if len(moving) else np.zeros(0)


def _is_mirrored(pair: NonRigidPair, plan: SolvedPlan) -> bool:
    """Without a surface the search is blind to left and right, so this is found out afterwards."""
    task = pair.task
    if task.precomputed:
        return False
    moving, fixed = (task.target, task.source) if pair.hypothesis.swapped else (task.source, task.target)
    own, theirs = plan.anchors
    return reflects(moving.points[pair.moving.nodes[own]], fixed.points[pair.fixed.nodes[theirs]])


def _distortion(pair: NonRigidPair, plan: SolvedPlan, there: Indices) -> Floats:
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


def _inverted(pair: NonRigidPair, there: Indices, kept: Mask) -> tuple[Indices, Mask]:
    """For each fixed node, the moving one that went nearest to it, and whether that is near enough."""
    moving, fixed = pair.moving, pair.fixed
    gaps, nearest = np.where(kept, fixed.distances.high[:, there], np.inf), fixed.nearest_samples(fixed.samples)
    back, gap = gaps.argmin(1)[nearest], gaps.min(1)[nearest]
    back[there[kept]], gap[there[kept]] = np.flatnonzero(kept), 0
    spacing = 0 if len(fixed.nodes) == fixed.samples else (moving.area / len(moving.nodes)) ** 0.5
    return back, gap <= pair.config.extension.slack * spacing
