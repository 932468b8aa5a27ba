"""That two shapes are rigid copies where they overlap: in the same unit, at the same size, or as mirror images."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit import threads
from gwkit.geometry.icp import icp
from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.normals import NEIGHBOURS
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.signed_distance import roughness
from gwkit.geometry.transforms import apply, homogeneous, padded, scale_of
from gwkit.matching.config import Config
from gwkit.matching.features import feature_cost
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.keypoints import Pyramid, pyramid
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.rigid.scans import ScanPair, keypoints_for, own_width, shared_width
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class RigidPair:
    """Transforms under it take the moving cloud to the fixed one. The smaller or sparser shape moves.

    Attributes:
        sides: the source and the target.
        before: the homogeneous matrix that has scaled, and perhaps mirrored, the source's cloud.
        rescale: whether the scale may change further.
        pyramids: of the moving cloud and of the fixed one, if they were made for many pairs.
    """

    task: Task
    sides: tuple[PreparedShape, PreparedShape]
    hypothesis: Hypothesis
    moving: OrientedCloud
    fixed: OrientedCloud
    before: Floats
    rescale: bool
    pyramids: tuple[Pyramid, Pyramid] | None

    @classmethod
    def of(cls, prepared: PreparedPair, hypothesis: Hypothesis, rescale: bool = False) -> "RigidPair":
        source, target = prepared.clouds
        source, dimension = source.scaled(hypothesis.scale), source.points.shape[1]
        moving, fixed = hypothesis.in_order(source.mirrored() if hypothesis.mirrored else source, target)
        before = homogeneous(np.diag(hypothesis.scale * hypothesis.flip(dimension)), np.zeros(dimension))
        as_given = hypothesis.scale == 1 and not hypothesis.mirrored
        pyramids = hypothesis.in_order(*prepared.pyramids) if prepared.pyramids and as_given else None
        return cls(prepared.task, prepared.sides, hypothesis, moving, fixed, before, rescale, pyramids)

    @property
    def config(self) -> Config:
        return self.task.config

    @property
    def clouds(self) -> tuple[OrientedCloud, OrientedCloud]:
        """The source's and the target's."""
        return self.hypothesis.in_order(self.moving, self.fixed)

    @property
    def size(self) -> float:
        return min(self.moving.size, self.fixed.size)

    @property
    def are_scans(self) -> bool:
        return self.moving.is_scan and self.fixed.is_scan

    @cached_property
    def scans(self) -> ScanPair | None:
        """Both clouds on grids, if they are in 3D and dense enough to have a form."""
        clouds, config = (self.moving, self.fixed), self.config
        if not all(cloud.has_form for cloud in clouds):
            return None
        count = keypoints_for((self.task.source, self.task.target), config.scans)
        if self.pyramids:
            return ScanPair.of(*self.pyramids, count, config)
        width = shared_width([own_width(cloud, count) for cloud in clouds], config.scans)
        moving, fixed = threads.spread(lambda cloud: pyramid(cloud, width, config.scans), clouds)
        return ScanPair.of(moving, fixed, count, config)

    @cached_property
    def tolerance(self) -> float:
        """How far noise and sampling alone may leave a point from the other shape."""
        moving, fixed, (across, between) = self.moving, self.fixed, self.config.rigid.sampling_tolerance
        if not fixed.is_surface:
            gap = between * max(moving.spacing, fixed.spacing)
        elif not moving.is_surface:  # its noise cannot be measured
            gap = self.config.rigid.deviations * fixed.noise + between * fixed.spacing
        else:
            gap = self.config.rigid.deviations * np.hypot(moving.noise, fixed.noise) + across * max(
                moving.spacing, fixed.spacing
            )
        return float(np.clip(gap / self.size, *self.config.rigid.tolerance_range)) * self.size

    def mesh_residual(self, transform: Floats, points: Floats) -> float:
        """Between two meshes: the median distance of some moving points from the fixed faces, over their roughness."""
        into_mesh = np.linalg.inv(self.before) if self.hypothesis.swapped else np.eye(4)
        gaps = self.hypothesis.in_order(*self.sides)[1].signed_distance(apply(into_mesh @ transform, points)).distances
        return float(np.median(np.abs(gaps))) / scale_of(into_mesh) / self._roughness

    @cached_property
    def _roughness(self) -> float:
        rounding = self.config.rigid.tolerance_range[0] * self.size
        return scale_of(self.before) * roughness(self.task.source) + roughness(self.task.target) + rounding

    def gap(self, transform: Floats, other: Floats) -> float:
        """In sizes, between where two transforms put the moving cloud."""
        return float(np.linalg.norm(apply(transform - other, self.moving.node_points), axis=1).mean()) / self.size

    def from_source(self, transform: Floats) -> Floats:
        """The same transform, from the source's cloud to the target's."""
        return np.linalg.pinv(transform) if self.hypothesis.swapped else transform

    @cached_property
    def landmarks(self) -> tuple[Floats, Floats]:
        """The known pairs' positions on the moving cloud and on the fixed one."""
        pairs, dimension = self.task.landmarks, len(self.before) - 1
        source = apply(self.before, padded(self.task.source.points[pairs[:, 0]], dimension))
        target = padded(self.task.target.points[pairs[:, 1]], dimension)
        return self.hypothesis.in_order(source, target)

    def landmark_errors(self, transforms: Floats) -> Floats:
        """In sizes."""
        return np.linalg.norm(apply(transforms, self.landmarks[0]) - self.landmarks[1], axis=-1) / self.size

    def feature_cost(self, moving: Indices, fixed: Indices) -> Floats:
        """How much the given features of some pairs of points differ."""
        if self.moving.features is None or self.fixed.features is None:
            return np.zeros(np.broadcast_shapes(moving.shape, fixed.shape))
        return feature_cost(self.moving.features[moving], self.fixed.features[fixed])

    def icp(
        self, transforms: Floats, rows: Indices, first: float, last: float, *, rescale: bool, more_steps: int = 0
    ) -> Floats:
        """On some moving points. The largest distance of a pair goes from `first` to `last`, for more steps there."""

        def lookup(here: Floats, max_distance: float) -> tuple[Floats, Floats]:
            goals, closest = self._partners(np.resize(rows, len(here)), here, max_distance)
            return goals, self.fixed.normals[closest]

        distances = np.append(np.geomspace(first, last, self.config.rigid.icp_steps), np.full(more_steps, last))
        return icp(transforms, self.moving.points[rows], lookup, distances, self.fixed.is_surface, rescale)

    def _partners(self, rows: Indices, here: Floats, max_distance: float) -> tuple[Floats, Indices]:
        """As `closest_points`. Among the nearest few, features decide: a ball or a wall would slide without them."""
        if self.moving.features is None:
            return closest_points(self.fixed.tree, here, max_distance)
        gaps, around = self.fixed.tree.query(here, k=NEIGHBOURS, distance_upper_bound=max_distance)
        around = np.minimum(around, len(self.fixed.points) - 1)
        costs = np.where(np.isfinite(gaps), self.feature_cost(rows[:, None], around), np.inf)
        closest = around[np.arange(len(here)), costs.argmin(1)]
        return np.where(np.isfinite(gaps[:, :1]), self.fixed.points[closest], np.nan), closest
