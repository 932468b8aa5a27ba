"""Non-rigid ICP in which the closest points of both surfaces pull."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry import topology
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.matching.bending.non_rigid_icp import beyond_slack, closest_along_graph
from gwkit.matching.config import Config, Stage
from gwkit.numerics.arrays import Floats, Indices

_MUTUAL = 3.0  # node spacings by which the way there and back may miss a node; beyond a boundary it misses by more
_LEAST_WEIGHT = 1e-6  # share of a node's area, so that a piece on which nothing pulls stays where it is
_LEAST_VARIATION = 0.05  # of the curvature; on a sphere or a plane all of it is due to sampling


class Pulls(NamedTuple):
    """A goal for each moving node besides its closest point, with a weight in units of area."""

    goals: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class TwoWayIcp:
    """Both surfaces' normals point to the same side.

    Attributes:
        robust: whether to ignore what lies far off or beyond a boundary, as having no counterpart.
        curved: whether points are also drawn to like curvature. A cloud's is too noisy for that.
        landmarks: known (moving, fixed) pairs.
    """

    moving: DeformationGraph
    fixed: DeformationGraph
    size: float
    robust: bool
    curved: bool
    landmarks: Indices
    config: Config

    def run(self, start: Deformation, pairs: Pulls) -> Deformation:
        own, theirs, arap, deformation = self._features(start), self._fixed_features, self.moving.arap(), start
        there, back = KDTree(theirs[:, :6]).query(own[:, :6])[1], KDTree(own[:, :6]).query(theirs[:, :6])[1]
        for stage in self.config.polish.stages:
            weights, goals = self._stage(stage, deformation, pairs, there, back)
            deformation = arap.solver(weights).fit(deformation, goals, stage.steps, self.config.elastic_fit.momentum)
        return deformation

    def _stage(
        self, stage: Stage, start: Deformation, pairs: Pulls, there: Indices, back: Indices
    ) -> tuple[Floats, Callable[[Deformation], Floats]]:
        """Each node's weight, which stays, and its goal, which follows the closest points."""
        moving, fixed, count, theirs = self.moving, self.fixed, len(there), self._fixed_features
        own, ahead, behind = self._gaps(start, there, back)
        forward = moving.areas / 2 * self._trust(ahead, own, theirs[there], own[back[there], :3])
        backward = fixed.areas / 2 * self._trust(behind, theirs, own[back], fixed.points[there[back]])
        total = forward + np.bincount(back, backward, count) + pairs.weights + _LEAST_WEIGHT * moving.areas

        def goals(now: Deformation) -> Floats:
            _, ahead, behind = self._gaps(now, there, back)
            pull = forward[:, None] * ahead + topology.sum_by(back, backward[:, None] * behind, count)
            wanted = now.positions + (pull + pairs.weights[:, None] * (pairs.goals - now.positions)) / total[:, None]
            wanted[self.landmarks[:, 0]] = fixed.points[self.landmarks[:, 1]]
            return wanted

        weights = total / (stage.radius * self.size) ** 2
        weights[self.landmarks[:, 0]] += self.config.elastic_fit.landmark_weight
        return weights, goals

    def _gaps(self, now: Deformation, there: Indices, back: Indices) -> tuple[Floats, Floats, Floats]:
        """The moving nodes' features, and the gaps at them and at the fixed ones. Updates `there` and `back`."""
        own, fixed, slack = self._features(now), self.fixed, self.config.elastic_fit.sampling_slack * self._spacing
        closest_along_graph(own, self.moving.graph, self._fixed_features, fixed.graph, there)
        closest_along_graph(self._fixed_features, fixed.graph, own, self.moving.graph, back)
        ahead = beyond_slack(fixed.points[there] - now.positions, fixed.normals[there], slack)
        return own, ahead, beyond_slack(fixed.points - now.positions[back], fixed.normals, slack)

    def _trust(self, gaps: Floats, first: Floats, second: Floats, returned: Floats) -> Floats:
        alike = ((first[:, 3:6] * second[:, 3:6]).sum(1) > 0).astype(float)
        if not self.robust:
            return alike
        mutual = np.linalg.norm(returned - first[:, :3], axis=1) < _MUTUAL * self._spacing
        return alike * mutual / (1 + (gaps**2).sum(1) / (self.config.elastic_fit.max_gap * self.size) ** 2) ** 2

    def _features(self, now: Deformation) -> Floats:
        normals = self._normal_weight * rotated(self.moving.normals, now.rotations)
        return np.column_stack([now.positions, normals, self._curvatures[0]])

    @cached_property
    def _fixed_features(self) -> Floats:
        normals = self._normal_weight * self.fixed.normals
        return np.column_stack([self.fixed.points, normals, self._curvatures[1]])

    @cached_property
    def _curvatures(self) -> list[Floats]:
        """At rest, in standard deviations: a sharp cusp belongs on a blunt one."""
        found = [each.mean_curvature() for each in (self.moving, self.fixed)]
        weight = self.config.polish.curvature_weight * self.size * self.curved
        return [weight * (each - each.mean()) / (each.std() + _LEAST_VARIATION) for each in found]

    @property
    def _normal_weight(self) -> float:
        weight = self.config.polish.robust_normal_weight if self.robust else self.config.polish.normal_weight
        return weight * self.size * self.moving.coherence

    @property
    def _spacing(self) -> float:
        return max(self.moving.spacing, self.fixed.spacing)
