"""The first stage: both shapes as samples. Each form is built when an initializer first asks for it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from gwkit import threads
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.outliers import without_outliers
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.settings import PREPARATION
from gwkit.matching.task import Task
from gwkit.memory import require_memory
from gwkit.progress import report

Made = TypeVar("Made")

_BYTES_PER_DISTANCE = 80  # both shapes, with their working copies


@dataclass(frozen=True, eq=False)
class PreparedPair:
    task: Task
    _made: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, make: Callable[..., Made], *arguments: Hashable) -> Made:
        """`make(self, *arguments)`, kept so that initializers share their hypotheses."""
        if (make, arguments) not in self._made:
            self._made[make, arguments] = make(self, *arguments)
        return self._made[make, arguments]

    @cached_property
    def clouds(self) -> list[OrientedCloud]:
        """The source and the target, for rigid alignment."""
        shapes, counts = (self.task.source, self.task.target), (PREPARATION.cloud_points, PREPARATION.cloud_nodes)
        dimension = max(shape.points.shape[1] for shape in shapes)
        return threads.spread(lambda shape: OrientedCloud.of(shape, dimension, *counts, self.task.rng()), shapes)

    @cached_property
    def metric(self) -> str:
        """The distances that a match which bends should keep."""
        task = self.task
        if task.precomputed:
            return "precomputed"
        if task.options.metric != "auto":
            return task.options.metric
        return "geodesic" if task.meshes or all(cloud.is_scan for cloud in self.clouds) else "euclidean"

    @cached_property
    def inliers(self) -> Task:
        """The task without outliers and debris, through which geodesics would take short cuts."""
        task = self.task

        def inliers(shape: CleanShape) -> CleanShape:
            keep = shape.faces is None and (task.matches_all or task.precomputed)
            return shape if keep else without_outliers(shape)

        source, target = threads.spread(inliers, (task.source, task.target))
        return replace(task, source=source, target=target)

    @cached_property
    def sampled(self) -> list[SampledShape]:
        """The inliers of the source and of the target, for a match that bends."""
        shapes, metric = (self.inliers.source, self.inliers.target), self.metric
        samples = max(self.task.samples, PREPARATION.sites)
        nodes, most = max(PREPARATION.nodes, samples), max(len(shape.points) for shape in shapes)
        require_memory(_BYTES_PER_DISTANCE * min(samples, most) * min(nodes, most), min(samples, most), "a sample")
        report("Measuring distances")
        return threads.spread(lambda shape: self._sampled(shape, metric, nodes, samples).with_data_of(shape), shapes)

    def _sampled(self, shape: CleanShape, metric: str, nodes: int, samples: int) -> SampledShape:
        if (matrix := shape.given_distances) is not None:
            rows = shape.original
            return SampledShape.from_rows(
                lambda row: matrix[rows[row], rows], len(rows), nodes, samples
            ).without_surface()
        if metric == "euclidean" or (metric == "precomputed" and shape.faces is None):
            return SampledShape.euclidean(shape.points, nodes, samples).without_surface()
        sampled = SampledShape.geodesic(shape, nodes, samples, self.task.rng())
        if metric == "geodesic" and sampled.surface is not None and len(sampled.nodes) >= PREPARATION.surface_nodes:
            return sampled.with_gradients()
        keeps_area = metric == "geodesic" and shape.faces is not None
        return replace(sampled, surface=None) if keeps_area else sampled.without_surface()
