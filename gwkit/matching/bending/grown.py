"""The fit for a plan that was grown over two surfaces: judged by how well neighbouring pairs agree."""

from dataclasses import dataclass
from functools import cached_property

from scipy.spatial import KDTree

from gwkit.matching.bending import extend
from gwkit.matching.bending.grow import GrownPlan
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.polish import polished
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.numerics.arrays import Floats, Indices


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

    def extend(self) -> Correspondence:
        pair, plan = self.pair, self.plan
        landmarks = pair.landmarks[self.landmark_errors() < self.config.score.landmark_error]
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
    return LocallyRigidCandidate(plan.pair, plan, plan.surfaces.evidence(plan.deformation))
