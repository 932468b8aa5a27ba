"""The fit for shapes that are no surfaces in 3D: each point goes where its distances to the matched samples say."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.matching.extension import by_distances
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.orientation import reflects
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import SELECTION
from gwkit.matching.stages import Candidate, Correspondence, Hypothesis, Partners
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.multi_start import anchors_of


@dataclass(frozen=True, eq=False)
class DistanceCandidate(Candidate):
    hypothesis: ScaleHypothesis
    provisional = True

    @cached_property
    def partner(self) -> Indices:
        """For each moving node, a fixed one."""
        return by_distances.node_partners(self.hypothesis, self.plan)

    def partners(self) -> Partners:
        return by_distances.partners(self.hypothesis, self.plan)

    def extend(self) -> Correspondence:
        hypothesis, partners = self.hypothesis, self.partners()
        partners = partners._replace(confidence=self.plausibility * partners.confidence)
        choices = hypothesis.choices() | {"mirrored": self.mirrored}
        return Correspondence(self, partners, hypothesis.between_shapes(self.plan), choices, hypothesis.size_ratio)

    def separation(self, other: "DistanceCandidate") -> Floats:
        if other.hypothesis.swapped != self.hypothesis.swapped:
            return np.full(len(self.partner), np.inf)
        return self.hypothesis.fixed.separation(self.partner, other.partner)

    def landmark_errors(self) -> Floats:
        """By the plan, since a fit in space holds even a wrong landmark in place."""
        moving, fixed = self.hypothesis.landmarks.T
        if not len(moving):
            return np.zeros(0)
        return self.hypothesis.fixed.separation(by_distances.node_partners(self.hypothesis, self.plan)[moving], fixed)


class DistanceFit:
    def fit(self, hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> list[DistanceCandidate] | None:
        if not isinstance(hypothesis, ScaleHypothesis):
            return None
        misfits = [stretch(hypothesis, plan) / SELECTION.stretch for plan in plans]
        return [
            DistanceCandidate(hypothesis, plan, misfit, misfit, hypothesis.whole, _is_mirrored(hypothesis, plan))
            for plan, misfit in zip(plans, misfits, strict=True)
        ]


def stretch(hypothesis: ScaleHypothesis, plan: ScoredPlan) -> float:
    """The plan's root mean square change of distances. It counts for more on a small part, which fits anywhere."""
    return hypothesis.scorer.gap_of(plan.loss) / hypothesis.moving.area**0.25


def _is_mirrored(hypothesis: ScaleHypothesis, plan: ScoredPlan) -> bool:
    """Without a surface the search is blind to left and right, so this is found out afterwards."""
    task = hypothesis.task
    if task.precomputed:
        return False
    moving, fixed = (task.target, task.source) if hypothesis.swapped else (task.source, task.target)
    own, theirs = anchors_of(plan)
    return reflects(moving.points[hypothesis.moving.nodes[own]], fixed.points[hypothesis.fixed.nodes[theirs]])
