"""How two shapes that bend may relate: both whole, or one a part of the other; and at what scale."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.config import Config
from gwkit.matching.descent import Descent, SolvedPlan
from gwkit.matching.evidence import LANDMARK_ERROR
from gwkit.matching.features import feature_costs
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.beam_search import WORST_MISFIT, misfits


@dataclass(frozen=True, eq=False)
class NonRigidPair:
    """Two shapes in one unit, in which the larger has area 1. The smaller moves in the first fit."""

    prepared: PreparedPair
    hypothesis: Hypothesis
    moving: SampledShape
    fixed: SampledShape

    @classmethod
    def of(cls, prepared: PreparedPair, hypothesis: Hypothesis) -> "NonRigidPair":
        (source, target), scale = prepared.sampled, hypothesis.scale
        sizes = source.area**0.5, target.area**0.5
        source = prepared.once(_measured_in, source, max(sizes[0], sizes[1] / scale))
        target = prepared.once(_measured_in, target, max(sizes[1], sizes[0] * scale))
        return cls(
            prepared, hypothesis, *hypothesis.in_order(source.mirrored() if hypothesis.mirrored else source, target)
        )

    @property
    def task(self) -> Task:
        return self.prepared.inliers

    @property
    def config(self) -> Config:
        return self.task.config

    @property
    def sides(self) -> tuple[SampledShape, SampledShape]:
        """The source and the target."""
        return self.hypothesis.in_order(self.moving, self.fixed)

    @property
    def whole(self) -> bool:
        """Whether each shape should cover the other."""
        return min(self.moving.area, self.fixed.area) > self.config.hypotheses.same_area

    @property
    def both_open(self) -> bool:
        return is_open(self.moving, self.config) and is_open(self.fixed, self.config)

    @property
    def are_meshes(self) -> tuple[bool, bool]:
        """The moving shape and the fixed one."""
        return self.hypothesis.in_order(self.task.source.faces is not None, self.task.target.faces is not None)

    @property
    def samples(self) -> int:
        return min(self.task.samples, self.fixed.samples)

    @property
    def size_ratio(self) -> float:
        """The source's area over the target's."""
        return (self.moving.area / self.fixed.area) ** (-1 if self.hypothesis.swapped else 1)

    @cached_property
    def descent(self) -> Descent:
        options = self.task.options
        return Descent(self.task, options.lam or self.config.descent.lam, options.mass or 1.0)

    @cached_property
    def landmarks(self) -> Indices:
        """The known (moving node, fixed node) pairs."""
        pairs = self.task.landmarks[:, ::-1] if self.hypothesis.swapped else self.task.landmarks
        return np.column_stack([self.moving.cell[pairs[:, 0]], self.fixed.cell[pairs[:, 1]]])

    @cached_property
    def pins(self) -> Pulls:
        """The landmarks, for a fit in space."""
        weights = np.full(len(self.landmarks), self.config.nonrigid.landmark_area * self.moving.area)
        return Pulls(self.landmarks[:, 0], self.surfaces[1].points[self.landmarks[:, 1]], weights)

    def pins_near(self, positions: Floats) -> Pulls:
        """Those that agree with where the moving nodes are. The others may be wrong."""
        return self.pins.weighted(self.pins.misses(positions) < LANDMARK_ERROR)

    @property
    def surfaces(self) -> tuple[DeformationGraph, DeformationGraph]:
        assert self.moving.surface is not None and self.fixed.surface is not None
        return self.moving.surface, self.fixed.surface

    @property
    def radius(self) -> float:
        return self.config.nonrigid.radius * self.moving.area**0.5

    def local_mean(self, values: Floats | Mask) -> Floats:
        """Around every moving node, of values on the first ones."""
        surface = self.surfaces[0]
        padded = np.zeros((len(surface.points), 2))
        padded[: len(values), 0], padded[: len(values), 1] = values, 1
        total, known = surface.smoothed(padded, 1).T
        return total / np.maximum(known, 1e-9)

    def between_shapes(self, plan: SolvedPlan) -> csr_array:
        """The plan from the source's points to the target's."""
        moved = plan.renumbered(self.moving.nodes, self.fixed.nodes, (len(self.moving.cell), len(self.fixed.cell)))
        return moved.T.tocsr() if self.hypothesis.swapped else moved

    def reversed(self) -> "NonRigidPair":
        """With the other shape moving."""
        hypothesis = replace(self.hypothesis, swapped=not self.hypothesis.swapped)
        return replace(self, hypothesis=hypothesis, moving=self.fixed, fixed=self.moving)

    def moving_samples(self, fixed_samples: int) -> int:
        """As many as make the two equally dense, but at least half as many: a small part needs its detail."""
        count = round(fixed_samples * np.clip(self.moving.area, 0.5, 1))
        return min(self.moving.samples, max(count, min(fixed_samples, self.config.preparation.surface_nodes)))

    def pair_cost(self, points: Indices, sites: int) -> Floats | None:
        """What landmarks and features charge for sending these moving samples to each of the first fixed ones."""
        costs = []
        if len(self.landmarks):
            own = self.moving.distances.between(points, self.landmarks[:, 0]).transposed()
            theirs = self.fixed.distances.between(slice(sites), self.landmarks[:, 1]).transposed()
            costs.append(
                misfits(own, theirs, self.config.anchors.tolerance) * min(len(self.landmarks), WORST_MISFIT) / 2
            )
        if self.moving.features is not None and self.fixed.features is not None:
            costs.append(feature_costs(self.moving.features[points], self.fixed.features[:sites]))
        # Only differences should count, or one wrong landmark would make every point too dear to match.
        return np.sum([cost - cost.min(1, keepdims=True) for cost in costs], axis=0) if costs else None

    def choices(self) -> dict[str, Any]:
        relation = "whole" if self.whole else "part"
        return dict(
            metric=self.prepared.metric,
            relation=relation,
            scale=self.hypothesis.scale,
            samples=self.samples,
            lam=self.descent.lam,
        )


def _measured_in(_: PreparedPair, shape: SampledShape, unit: float) -> SampledShape:
    return shape.measured_in(unit)


def is_open(shape: SampledShape, config: Config) -> bool:
    """Whether enough of it is boundary for it to be a part of something."""
    if not shape.has_holes or shape.surface is None:
        return shape.has_holes
    return float(shape.areas @ shape.surface.boundary) > config.hypotheses.open_boundary * shape.area
