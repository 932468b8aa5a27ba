"""The fit for shapes that are no surfaces in 3D: each point goes where its distances to the matched samples say."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.matching.bending import by_distances
from gwkit.matching.bending.orientation import reflects
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.candidate import Candidate, Correspondence, Partners
from gwkit.matching.descent import ScoredPlan
from gwkit.matching.score import Evidence
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.multi_start import anchors_of


@dataclass(frozen=True, eq=False)
class DistanceCandidate(Candidate):
    pair: BendingPair

    @cached_property
    def mirrored(self) -> bool:
        return _is_mirrored(self.pair, self.plan)

    @cached_property
    def partner(self) -> Indices:
        """For each moving node, a fixed one."""
        return by_distances.node_partners(self.pair, self.plan)

    def partners(self) -> Partners:
        return by_distances.partners(self.pair, self.plan)

    def extend(self) -> Correspondence:
        pair, partners = self.pair, self.partners()
        choices = pair.choices() | {"mirrored": self.mirrored}
        return Correspondence(self, partners, pair.between_shapes(self.plan), choices, pair.size_ratio)

    def separation(self, other: "DistanceCandidate") -> Floats:
        if other.pair.hypothesis.swapped != self.pair.hypothesis.swapped:
            return np.full(len(self.partner), np.inf)
        return self.pair.fixed.separation(self.partner, other.partner)

    def landmark_errors(self) -> Floats:
        """By the plan, since a fit in space holds even a wrong landmark in place."""
        moving, fixed = self.pair.landmarks.T
        if not len(moving):
            return np.zeros(0)
        return self.pair.fixed.separation(by_distances.node_partners(self.pair, self.plan)[moving], fixed)


def fit_by_distances(pair: BendingPair, plans: Sequence[ScoredPlan]) -> list[DistanceCandidate]:
    return [DistanceCandidate(pair, plan, _evidence(pair, plan)) for plan in plans]


def _evidence(pair: BendingPair, plan: ScoredPlan) -> Evidence:
    """A change of distances counts for more on a small part, which fits anywhere."""
    config, kept = pair.config.score, float(np.average(plan.kept, weights=pair.moving.masses(len(plan.rows))))
    change = pair.scorer.gap_of(plan.loss) / pair.moving.area**0.25
    explained = kept, min(kept * pair.moving.area / pair.fixed.area, 1.0)
    return Evidence(explained, (1 + (change / config.distance_error) ** 2) ** -2, config.undescribed)


def _is_mirrored(pair: BendingPair, plan: ScoredPlan) -> bool:
    """Without a surface the search is blind to left and right, so this is found out afterwards."""
    task = pair.task
    if task.precomputed:
        return False
    moving, fixed = (task.target, task.source) if pair.hypothesis.swapped else (task.source, task.target)
    own, theirs = anchors_of(plan)
    return reflects(moving.points[pair.moving.nodes[own]], fixed.points[pair.fixed.nodes[theirs]])
