"""The fit for a plan that was grown over two surfaces: judged by how well neighbouring pairs agree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwkit.matching.extension import by_growth
from gwkit.matching.fits.polish import polished
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.landmarks import share_missed
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import ASSESSMENT, HYPOTHESES, SELECTION
from gwkit.matching.solving.growing import GrownPlan
from gwkit.matching.stages import Candidate, Correspondence, Hypothesis
from gwkit.numerics.arrays import Floats, Indices

_LEAST_UNLIKE = 0.1  # descriptor tolerances by which two samplings of one surface differ


@dataclass(frozen=True, eq=False)
class LocallyRigidCandidate(Candidate):
    hypothesis: ScaleHypothesis
    plan: GrownPlan

    @cached_property
    def partner(self) -> Indices:
        """For each node of the source, one of the target."""
        assert self.hypothesis.fixed.surface is not None
        source, target = self.hypothesis.in_order(self.plan.deformation.positions, self.hypothesis.fixed.surface.points)
        return KDTree(target).query(source)[1]

    @property
    def is_beyond_anchors(self) -> bool:
        partial = bool(self.plan.fit.trusted.mean() < HYPOTHESES.complete)
        return partial and self.hypothesis.both_open and self.plan.start.origin is None

    def extend(self) -> Correspondence:
        hypothesis, plan = self.hypothesis, self.plan
        landmarks = hypothesis.landmarks[self.landmark_errors() < ASSESSMENT.landmark_error]
        deformation = polished(plan, landmarks) if hypothesis.task.options.refine else self.plan.deformation
        partners, relation = by_growth.partners(plan, deformation, landmarks)
        choices = hypothesis.choices() | {"relation": relation, "samples": len(plan.rows), "mirrored": self.mirrored}
        return Correspondence(self, partners, hypothesis.between_shapes(plan), choices, hypothesis.size_ratio)

    def separation(self, other: "LocallyRigidCandidate") -> Floats:
        target = self.hypothesis.moving if self.hypothesis.swapped else self.hypothesis.fixed
        return target.separation(self.partner, other.partner)

    def landmark_errors(self) -> Floats:
        return self.hypothesis.landmark_gaps(self.plan.deformation.positions)


class LocallyRigidFit:
    def fit(self, hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> list[LocallyRigidCandidate] | None:
        grown = [plan for plan in plans if isinstance(plan, GrownPlan)]
        return [_candidate(plan) for plan in grown] if grown else None


def _candidate(plan: GrownPlan) -> LocallyRigidCandidate:
    surfaces, hypothesis, trusted = plan.surfaces, plan.surfaces.hypothesis, plan.fit.trusted
    positions = plan.deformation.positions
    density = np.broadcast_to(hypothesis.moving.density, len(positions))[: len(trusted)]
    support = float(plan.support * trusted @ density) / min(len(surfaces.moving), len(surfaces.fixed)) + 1e-9
    cost = ASSESSMENT.landmark_penalty ** float(share_missed(hypothesis.landmark_gaps(positions))) / support
    cost *= plan.start.handicap * (SELECTION.guessed_scale if hypothesis.guessed else 1.0)
    if hypothesis.both_open:  # a wrong overlap can be larger than the right one, but its pairs look less alike
        cost *= float(np.mean(surfaces.unlike[plan.rows, plan.partner][trusted | ~trusted.any()]) + _LEAST_UNLIKE) ** 2
    plausible = SELECTION.support * (SELECTION.view_support if surfaces.transposed else 1.0)
    return LocallyRigidCandidate(hypothesis, plan, cost, plausible / support, False, hypothesis.mirrored)
