"""That two shapes are rigid copies where they overlap: in the same unit, at the same size, or as mirror images."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.icp import icp
from gwkit.geometry.mesh_distance import MeshDistance, roughness
from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.topology import area_vectors
from gwkit.geometry.transforms import apply, homogeneous, padded, reflection, scale_of
from gwkit.matching.hypotheses.scans import ScanPair
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.scorer import feature_cost
from gwkit.matching.settings import HYPOTHESES, RIGID_FIT
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class RigidHypothesis:
    """Transforms under it take the moving cloud to the fixed one. The smaller or sparser shape moves.

    Attributes:
        before: the homogeneous matrix that has scaled, and perhaps mirrored, the source's cloud.
        swapped: whether the moving cloud is the target's.
        rescale: whether the scale may change further.
        fallback: whether it is tried only because nothing likelier fits, and so must explain both whole shapes.
    """

    task: Task
    moving: OrientedCloud
    fixed: OrientedCloud
    before: Floats
    swapped: bool
    rescale: bool
    fallback: bool

    @property
    def clouds(self) -> tuple[OrientedCloud, OrientedCloud]:
        """The source's and the target's."""
        return (self.fixed, self.moving) if self.swapped else (self.moving, self.fixed)

    @property
    def size(self) -> float:
        return min(self.moving.size, self.fixed.size)

    @property
    def mirrored(self) -> bool:
        return bool(self.before[0, 0] < 0)

    @cached_property
    def scans(self) -> ScanPair | None:
        both = self.moving.is_scan and self.fixed.is_scan
        return ScanPair(self.moving, self.fixed, described=not self.fallback) if both else None

    @cached_property
    def tolerance(self) -> float:
        """How far noise and sampling alone may leave a point from the other shape."""
        moving, fixed, (across, between) = self.moving, self.fixed, RIGID_FIT.sampling_tolerance
        if not fixed.is_surface:
            gap = between * max(moving.spacing, fixed.spacing)
        elif not moving.is_surface:  # its noise cannot be measured
            gap = RIGID_FIT.noise_tolerance * fixed.noise + between * fixed.spacing
        else:
            gap = RIGID_FIT.noise_tolerance * np.hypot(moving.noise, fixed.noise) + across * max(
                moving.spacing, fixed.spacing
            )
        return float(np.clip(gap / self.size, *RIGID_FIT.tolerance_range)) * self.size

    def mesh_residual(self, transform: Floats, points: Floats) -> float:
        """Between two meshes: the median distance of some moving points from the fixed faces, over their roughness."""
        distance, into_mesh, rough = self._fixed_mesh
        return float(np.median(distance(apply(into_mesh @ transform, points)))) / scale_of(into_mesh) / rough

    @cached_property
    def _fixed_mesh(self) -> tuple[MeshDistance, Floats, float]:
        source, target = self.task.source, self.task.target
        rough = scale_of(self.before) * roughness(source) + roughness(target) + RIGID_FIT.tolerance_range[0] * self.size
        if self.swapped:
            return MeshDistance(source, self.task.rng()), np.linalg.inv(self.before), rough
        return MeshDistance(target, self.task.rng()), np.eye(4), rough

    def from_source(self, transform: Floats) -> Floats:
        """The same transform, from the source's cloud to the target's."""
        return np.linalg.pinv(transform) if self.swapped else transform

    @cached_property
    def landmarks(self) -> tuple[Floats, Floats]:
        """The known pairs' positions on the moving cloud and on the fixed one."""
        pairs, dimension = self.task.landmarks, len(self.before) - 1
        source = apply(self.before, padded(self.task.source.points[pairs[:, 0]], dimension))
        target = padded(self.task.target.points[pairs[:, 1]], dimension)
        return (target, source) if self.swapped else (source, target)

    def landmark_errors(self, transforms: Floats) -> Floats:
        """In sizes."""
        return np.linalg.norm(apply(transforms, self.landmarks[0]) - self.landmarks[1], axis=-1) / self.size

    def feature_cost(self, moving: Indices, fixed: Indices) -> Floats:
        """How much the given features of some pairs of points differ."""
        if self.moving.features is None or self.fixed.features is None:
            return np.zeros(np.broadcast_shapes(moving.shape, fixed.shape))
        return feature_cost(self.moving.features[moving], self.fixed.features[fixed])

    def icp(
        self, transforms: Floats, points: Floats, first: float, last: float, *, rescale: bool, more_steps: int = 0
    ) -> Floats:
        """With the largest distance of a pair going from `first` to `last`, and staying there for more steps."""

        def lookup(here: Floats, max_distance: float) -> tuple[Floats, Floats]:
            goals, closest = closest_points(self.fixed.tree, here, max_distance)
            return goals, self.fixed.normals[closest]

        distances = np.append(np.geomspace(first, last, RIGID_FIT.icp_steps), np.full(more_steps, last))
        return icp(transforms, points, lookup, distances, self.fixed.is_surface, rescale)


def likeliest(pair: PreparedPair) -> list[RigidHypothesis]:
    """At the given scale; else in the same unit, unless the sizes are too far apart for that."""
    if not _may_be_rigid(pair):
        return []
    return [pair.once(_at_scale, _scales(pair)[0], mirrored, False) for mirrored in _allowed_mirrors(pair)]


def same_size(pair: PreparedPair) -> list[RigidHypothesis]:
    """Two whole shapes in different units."""
    scales = _scales(pair)[1:] if _may_be_rigid(pair) else []
    return [pair.once(_at_scale, scale, mirrored, True) for scale in scales for mirrored in _allowed_mirrors(pair)]


def mirror_image(pair: PreparedPair) -> list[RigidHypothesis]:
    """Two whole shapes of opposite hands, where that was not allowed: the user should hear of it."""
    if pair.task.options.allow_mirror or not _may_be_rigid(pair):
        return []
    return [pair.once(_at_scale, _scales(pair)[-1], True, True)]


def _allowed_mirrors(pair: PreparedPair) -> tuple[bool, ...]:
    return (False, True) if pair.task.options.allow_mirror else (False,)


def _scales(pair: PreparedPair) -> list[float | None]:
    """Factors from the source's lengths to the target's, the likeliest first. None is the same size, roughly."""
    source, target = pair.clouds
    if pair.task.options.scale or min(len(source.points), len(target.points)) == 1:  # a point has no size
        return [pair.task.options.scale or 1.0]
    smaller, larger = sorted([source.size, target.size])
    return [1.0, None] if smaller**2 > HYPOTHESES.smallest_rigid_part * larger**2 else [None]


def _at_scale(pair: PreparedPair, scale: float | None, mirrored: bool, fallback: bool) -> RigidHypothesis:
    source, target = pair.clouds
    factor, dimension = scale or target.size / source.size, source.points.shape[1]
    source = source.scaled(factor).mirrored() if mirrored else source.scaled(factor)
    factors = factor * (reflection(dimension) if mirrored else np.ones(dimension))
    swapped = not fallback and _extent(source) > _extent(target)
    moving, fixed = (target, source) if swapped else (source, target)
    before = homogeneous(np.diag(factors), np.zeros(dimension))
    return RigidHypothesis(pair.task, moving, fixed, before, swapped, scale is None, fallback)


def _extent(cloud: OrientedCloud) -> tuple[bool, float]:
    """A surface holds more than a few loose points do; then its area decides, or their number."""
    return cloud.is_scan, len(cloud.points) * (cloud.spacing**2 if cloud.is_scan else 1.0)


def _may_be_rigid(pair: PreparedPair) -> bool:
    task = pair.task
    if task.precomputed or task.options.rigid is not None:
        return bool(task.options.rigid)
    return not pair.once(_are_unlike_wholes)


def _are_unlike_wholes(pair: PreparedPair) -> bool:
    """Two closed meshes are no parts of anything, so their proportions settle this at no cost."""
    source, target = pair.task.source, pair.task.target
    if not (_is_one_closed_mesh(source) and _is_one_closed_mesh(target)):
        return False
    return not have_same_proportions(_covariance(source), _covariance(target), HYPOTHESES.same_proportions)


def have_same_proportions(first: Floats, second: Floats, tolerance: float) -> bool:
    """Whether two shapes with these covariances spread alike along their principal axes, whatever their size."""
    variances = np.maximum(np.linalg.eigvalsh([first, second]), 0) + 1e-300
    spreads = np.sqrt(variances / variances.sum(1, keepdims=True))
    return bool(np.ptp(spreads, axis=0).max() <= tolerance)


def _is_one_closed_mesh(shape: CleanShape) -> bool:
    if shape.faces is None or shape.areas @ (shape.boundary_loops >= 0) > HYPOTHESES.open_boundary * shape.areas.sum():
        return False
    return bool(np.bincount(shape.components, shape.areas).max() > HYPOTHESES.same_area * shape.areas.sum())


def _covariance(shape: CleanShape) -> Floats:
    """Of a mesh's largest component."""
    assert shape.faces is not None
    faces = shape.faces[shape.components[shape.faces[:, 0]] == np.bincount(shape.components, shape.areas).argmax()]
    # The midpoints of the edges give a triangle's second moments exactly, however coarse the mesh.
    midpoints = (shape.points[faces] + shape.points[np.roll(faces, 1, axis=1)]).reshape(-1, 3) / 2
    areas = np.repeat(np.linalg.norm(area_vectors(shape.points, faces), axis=1), 3)
    return np.cov(midpoints.T, aweights=areas, bias=True)
