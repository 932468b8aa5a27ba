"""The first stage: both shapes as samples. Each form is built when a search first asks for it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gwkit import threads
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.outliers import without_outliers
from gwkit.geometry.planes import plane_of
from gwkit.geometry.sampled import SampledShape
from gwkit.geometry.signed_distance import SignedDistance
from gwkit.geometry.subdivision import refined
from gwkit.geometry.transforms import padded
from gwkit.matching.config import Config
from gwkit.matching.keypoints import Pyramid
from gwkit.matching.options import Options
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats
from gwkit.runtime.memory import require_memory
from gwkit.runtime.progress import report

Made = TypeVar("Made")

_MOST_FORMS = 24  # of one shape, the last used. One match needs fewer, and each of many asks for descriptors of its own
_BYTES_PER_DISTANCE = 80  # both shapes, with their working copies


@dataclass(frozen=True, eq=False)
class PreparedShape:
    """Keeps the forms of one shape, so that matching it to many others builds each only once."""

    cleaned: CleanShape
    _made: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, make: Callable[..., Made], *arguments: Hashable) -> Made:
        """`make(self, *arguments)`."""
        made = self._made.get(key := (make, arguments))
        made = make(self, *arguments) if made is None else made
        self._made.pop(key, None)
        self._made[key] = made
        for stale in list(self._made)[:-_MOST_FORMS]:
            self._made.pop(stale, None)
        return made

    @property
    def signed_distance(self) -> SignedDistance:
        return self.once(_signed_distance)


@dataclass(frozen=True, eq=False)
class PreparedPair:
    """`sides` are the task's source and target. They have `pyramids` if those were made for many pairs."""

    task: Task
    sides: tuple[PreparedShape, PreparedShape]
    pyramids: tuple[Pyramid, Pyramid] | None = None
    _made: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, make: Callable[..., Made], *arguments: Hashable) -> Made:
        """`make(self, *arguments)`, kept so that the starts share their work."""
        if (make, arguments) not in self._made:
            self._made[make, arguments] = make(self, *arguments)
        return self._made[make, arguments]

    @property
    def config(self) -> Config:
        return self.task.config

    @cached_property
    def clouds(self) -> list[OrientedCloud]:
        """The source and the target, for rigid alignment."""
        return clouds_of(self.sides, self.task.dimension, self.task.options)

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
        source, target = threads.spread(lambda side: side.once(_inliers, self._keeps_strays, self.config), self.sides)
        return replace(self.task, source=source, target=target)

    @cached_property
    def sampled(self) -> list[SampledShape]:
        """The inliers of the source and of the target, for a match that bends."""
        samples, inliers = max(self.task.samples, self.config.preparation.sites), self.inliers
        nodes, most = (
            max(self.config.preparation.nodes, samples),
            max(len(inliers.source.points), len(inliers.target.points)),
        )
        require_memory(_BYTES_PER_DISTANCE * min(samples, most) * min(nodes, most), min(samples, most), "a sample")
        choices = self._keeps_strays, self.metric, nodes, samples, self.task.options.seed, self.config
        report("Measuring distances")
        return threads.spread(lambda side: side.once(_sampled, *choices), self.sides)

    @property
    def _keeps_strays(self) -> bool:
        return self.task.matches_all or self.task.precomputed


def is_one_mesh(shape: CleanShape, config: Config) -> bool:
    """Only then do paths on it show what hangs together: a cloud's limbs merge, and a soup's pieces are bridged."""
    if shape.faces is None:
        return False
    return bool(np.bincount(shape.components, shape.areas).max() > config.hypotheses.same_area * shape.areas.sum())


def clouds_of(sides: Sequence[PreparedShape], dimension: int, options: Options) -> list[OrientedCloud]:
    """If all are flat, each is seen in its plane."""
    are_flat = dimension == 3 and all(side.cleaned.faces is None and _plane(side) is not None for side in sides)
    return threads.spread(lambda side: side.once(_cloud, dimension, are_flat, options.seed, options.config), sides)


def _plane(side: PreparedShape) -> Floats | None:
    return plane_of(padded(side.cleaned.points, 3))


def _cloud(side: PreparedShape, dimension: int, in_plane: bool, seed: int, config: Config) -> OrientedCloud:
    choices = config.preparation.cloud_points, config.preparation.cloud_nodes, np.random.default_rng(seed)
    if in_plane and (axes := _plane(side)) is not None:
        return OrientedCloud.in_plane(side.cleaned, axes, *choices)
    return OrientedCloud.of(side.cleaned, dimension, *choices)


def _signed_distance(side: PreparedShape) -> SignedDistance:
    return SignedDistance.of(side.cleaned)


def _inliers(side: PreparedShape, keep_strays: bool, config: Config) -> CleanShape:
    keep_strays = keep_strays or side.cleaned.points.shape[1] > config.many_dimensions.most_for_rigid_search
    shape = side.cleaned if keep_strays and side.cleaned.faces is None else without_outliers(side.cleaned)
    is_coarse = len(shape.points) < config.preparation.fewest_vertices and is_one_mesh(shape, config)
    return refined(shape) if is_coarse and shape.given_weights is None else shape


def _sampled(
    side: PreparedShape, keep_strays: bool, metric: str, nodes: int, samples: int, seed: int, config: Config
) -> SampledShape:
    shape = side.once(_inliers, keep_strays, config)
    return _with_distances(shape, metric, nodes, samples, np.random.default_rng(seed), config).with_data_of(shape)


def _with_distances(
    shape: CleanShape, metric: str, nodes: int, samples: int, rng: np.random.Generator, config: Config
) -> SampledShape:
    if (matrix := shape.given_distances) is not None:
        rows = shape.original
        return SampledShape.from_rows(lambda row: matrix[rows[row], rows], len(rows), nodes, samples).without_surface()
    if metric == "euclidean" or (metric == "precomputed" and shape.faces is None):
        return SampledShape.euclidean(shape.points, nodes, samples).without_surface()
    sampled = SampledShape.geodesic(shape, nodes, samples, rng)
    if metric == "geodesic" and sampled.surface is not None and len(sampled.nodes) >= config.preparation.surface_nodes:
        return sampled.with_gradients()
    keeps_area = metric == "geodesic" and shape.faces is not None
    return replace(sampled, surface=None) if keeps_area else sampled.without_surface()
