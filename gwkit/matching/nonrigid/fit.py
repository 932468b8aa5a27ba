"""A surface that has been bent onto another along a plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.doubts import Doubt, DoubtKind
from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.transforms import apply, kabsch
from gwkit.matching.candidate import Correspondence
from gwkit.matching.evidence import Evidence, Measurement
from gwkit.matching.nonrigid import extend
from gwkit.matching.nonrigid.candidate import NonRigidCandidate
from gwkit.matching.nonrigid.faults import Faults, faults_of
from gwkit.matching.nonrigid.pair import NonRigidPair, is_open
from gwkit.matching.nonrigid.polish import polished
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.matching.preparation import is_one_mesh
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree

_SAMPLING = 0.003  # sizes of disproportion that two samplings of one surface have
_MOST_BENT = 0.95  # a quantile of the samples, beyond which lie about two joints


@dataclass(frozen=True, eq=False)
class SurfaceCandidate(NonRigidCandidate):
    """`deformation` is of all the moving nodes, and `pairs` has a weight for each of the first: its plan's support.

    One that `is_final` gets no polish. `as_whole` is the disproportion of the match that a broken part would replace.
    """

    surfaces: SurfacePair
    deformation: Deformation
    pairs: Pulls
    is_final: bool = False
    as_whole: float | None = None

    @cached_property
    def measurement(self) -> Measurement:
        return self.surfaces.compared(self.deformation)

    @cached_property
    def faults(self) -> tuple[Faults, Faults]:
        return faults_of(self.surfaces, self.deformation)

    def held(self, pair: NonRigidPair) -> tuple[Mask, Indices]:
        """For the samples of the shape that moves in that pair: which lie clear of faults, and their partners."""
        own, theirs = self.faults[:: 1 if pair.hypothesis.swapped == self.pair.hypothesis.swapped else -1]
        return own.held(theirs), own.partner

    def measure(self) -> Evidence:
        pair, (own, theirs) = self.pair, self.faults
        moving, fixed = (
            is_one_mesh(each, self.config) for each in pair.hypothesis.in_order(self.task.source, self.task.target)
        )
        are_closed = moving and fixed and not any(is_open(shape, self.config) for shape in pair.sides)
        return self.measurement.evidence._replace(
            tears=(own.torn_share * fixed, theirs.torn_share * moving),
            missed=(own.missed_share + theirs.missed_share) * are_closed,
            spared_stretch=self.as_whole / self.disproportion if self.as_whole else 1.0,
            bending=float(np.quantile(self.surfaces.graph.arap.bending(self.deformation), _MOST_BENT)),
        )

    @cached_property
    def disproportion(self) -> float:
        """The Procrustes distance between the moving shape at rest and bent."""
        rest, bent, areas = self.pair.surfaces[0].points, self.deformation.positions, self.pair.moving.areas
        squares = ((apply(kabsch(rest, bent, areas, rescale=True), rest) - bent) ** 2).sum(1)
        return float(np.hypot(np.sqrt(areas @ squares) / areas.sum(), _SAMPLING))

    @cached_property
    def node_partners(self) -> tuple[Indices, Mask]:
        source, target = self.pair.hypothesis.in_order(self.deformation.positions, self.pair.surfaces[1].points)
        gaps, partner = PointTree(target).query(source)
        return partner, gaps < self.pair.radius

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

    def extend(self, log_odds: float) -> Correspondence:
        pair, deformation = self.pair, self.deformation
        if pair.task.options.refine and not self.is_final:
            deformation = polished(self.surfaces, deformation, self.pairs)
        partners, relation, missed = extend.partners(self.surfaces, deformation, self.pairs, self.faults[0], log_odds)
        choices = pair.choices() | {"relation": relation, "mirrored": self.mirrored}
        choices["samples"] = max(len(self.plan.rows), pair.samples)
        doubts = (Doubt.of(DoubtKind.UNCOVERED, "check the match and its scale"),) * (
            missed > 1 - self.config.hypotheses.complete
        )
        return Correspondence(
            self, partners, self.plan, pair.between_shapes(self.plan), choices, pair.size_ratio, doubts=doubts
        )

    def landmark_errors(self) -> Floats:
        return self.pair.pins.misses(self.deformation.positions)
