"""The fit for a plan that was grown over two surfaces: judged by how well neighbouring pairs agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwkit.matching.bending import extend
from gwkit.matching.bending.grow import GrownPlan
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.polish import polished
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.landmarks import share_missed
from gwkit.numerics.arrays import Floats, Indices

_LEAST_UNLIKE = 0.1  # descriptor tolerances by which two samplings of one surface differ


@dataclass(frozen=True, eq=False)
class LocallyRigidCandidate(Candidate):
    pair: BendingPair
    plan: GrownPlan

    @cached_property
    def partner(self) -> Indices:
        """For each node of the source, one of the target."""
        assert self.pair.fixed.surface is not None
        source, target = self.pair.hypothesis.in_order(self.plan.deformation.positions, self.pair.fixed.surface.points)
        return KDTree(target).query(source)[1]

    @property
    def is_beyond_anchors(self) -> bool:
        partial = bool(self.plan.fit.trusted.mean() < self.config.hypotheses.complete)
        return partial and self.pair.both_open and self.plan.start.origin is None

    def extend(self) -> Correspondence:
        pair, plan = self.pair, self.plan
        landmarks = pair.landmarks[self.landmark_errors() < self.config.assessment.landmark_error]
        deformation = polished(plan, landmarks) if pair.task.options.refine else self.plan.deformation
        partners, relation = extend.partners(plan, deformation, landmarks)
        choices = pair.choices() | {"relation": relation, "samples": len(plan.rows), "mirrored": self.mirrored}
        return Correspondence(self, partners, pair.between_shapes(plan), choices, pair.size_ratio)

    def separation(self, other: "LocallyRigidCandidate") -> Floats:
        target = self.pair.moving if self.pair.hypothesis.swapped else self.pair.fixed
        return target.separation(self.partner, other.partner)

    def landmark_errors(self) -> Floats:
        return self.pair.landmark_gaps(self.plan.deformation.positions)


def grown_candidate(plan: GrownPlan) -> LocallyRigidCandidate:
    surfaces, pair, trusted = plan.surfaces, plan.pair, plan.fit.trusted
    positions = plan.deformation.positions
    density = np.broadcast_to(pair.moving.density, len(positions))[: len(trusted)]
    support = float(plan.support * trusted @ density) / min(len(surfaces.moving), len(surfaces.fixed)) + 1e-9
    cost = (
        plan.config.assessment.landmark_penalty ** float(share_missed(pair.landmark_gaps(positions), plan.config))
        / support
    )
    cost *= plan.start.handicap * (plan.config.selection.guessed_scale if pair.guessed else 1.0)
    if pair.both_open:  # a wrong overlap can be larger than the right one, but its pairs look less alike
        cost *= float(np.mean(surfaces.unlike[plan.rows, plan.partner][trusted | ~trusted.any()]) + _LEAST_UNLIKE) ** 2
    plausible = plan.config.selection.support * (plan.config.selection.view_support if surfaces.transposed else 1.0)
    return LocallyRigidCandidate(pair, plan, cost, plausible / support, False, pair.hypothesis.mirrored)
