"""A surface that has been bent onto another along a plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwkit.doubts import Doubt, DoubtKind
from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.deform.embedded import Pulls
from gwkit.matching.bending import extend
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.polish import polished
from gwkit.matching.bending.surfaces import SurfacePair
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.descent import ScoredPlan
from gwkit.numerics.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class SurfaceCandidate(Candidate):
    """`deformation` is of all the moving nodes, and `pairs` has a weight for each of the first: its plan's support."""

    pair: BendingPair
    surfaces: SurfacePair
    deformation: Deformation
    pairs: Pulls

    @classmethod
    def of(cls, surfaces: SurfacePair, plan: ScoredPlan, deformation: Deformation, pairs: Pulls) -> "SurfaceCandidate":
        return cls(surfaces.pair, plan, surfaces.compared(deformation).evidence, surfaces, deformation, pairs)

    @cached_property
    def partner(self) -> Indices:
        """For each node of the source, one of the target."""
        source, target = self.pair.hypothesis.in_order(self.deformation.positions, self.pair.surfaces[1].points)
        return KDTree(target).query(source)[1]

    @cached_property
    def fitted_scale(self) -> float:
        """From the source's lengths to the target's, by how the distances between neighbouring pairs change."""
        graph, hypothesis, kept = self.surfaces.graph, self.pair.hypothesis, self.pairs.weights > 0
        first, second, _ = graph.graph.edges()
        first, second = (ends[kept[first] & kept[second]] for ends in (first, second))
        before, after = (
            np.linalg.norm(points[first] - points[second], axis=1) for points in (graph.rest, self.pairs.goals)
        )
        ratio = float(np.median(after / before)) if len(first) and after.any() else 1.0
        return hypothesis.scale * (1 / ratio if hypothesis.swapped else ratio)

    def extend(self) -> Correspondence:
        pair, deformation = self.pair, self.deformation
        if pair.task.options.refine:
            deformation = polished(self.surfaces, deformation, self.pairs)
        partners, relation, missed = extend.partners(self.surfaces, deformation, self.pairs)
        choices = pair.choices() | {"relation": relation, "mirrored": self.mirrored}
        choices["samples"] = max(len(self.plan.rows), pair.samples)
        doubts = (Doubt.of(DoubtKind.UNCOVERED, "check the match and its scale"),) * (
            missed > 1 - self.config.hypotheses.complete
        )
        return Correspondence(self, partners, pair.between_shapes(self.plan), choices, pair.size_ratio, doubts=doubts)

    def separation(self, other: "SurfaceCandidate") -> Floats:
        target = self.pair.hypothesis.in_order(self.pair.moving, self.pair.fixed)[1]
        return target.separation(self.partner, other.partner)

    def landmark_errors(self) -> Floats:
        return self.pair.pins.misses(self.deformation.positions)
