"""That two shapes are rigid copies where they overlap, in the same unit or at the same size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.arrays import Floats, Indices
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.icp import icp
from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, homogeneous, padded, reflection
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.scorer import feature_cost
from gwkit.matching.settings import ASSESSMENT, HYPOTHESES, PREPARATION, RIGID_FIT
from gwkit.matching.task import Task
from gwkit.solvers.beam_search import WORST_MISFIT
from gwkit.solvers.multi_start import DISTINCT


@dataclass(frozen=True, eq=False)
class RigidHypothesis:
    """Transforms under it take its own `source`, which is already scaled and perhaps mirrored.

    Attributes:
        before: the homogeneous matrix that has done so.
        rescale: whether the scale may change further.
        fallback: whether it is tried only in case the units differ, and so must explain both whole shapes.
    """

    task: Task
    source: OrientedCloud
    target: OrientedCloud
    before: Floats
    rescale: bool
    fallback: bool

    @property
    def size(self) -> float:
        return min(self.source.size, self.target.size)

    @property
    def surfaces(self) -> bool:
        return self.source.is_surface and self.target.is_surface

    @cached_property
    def tolerance(self) -> float:
        """How far noise and sampling alone may leave a point from the other shape."""
        spacing, noise = max(self.source.spacing, self.target.spacing), np.hypot(self.source.noise, self.target.noise)
        across, between = RIGID_FIT.sampling_tolerance
        gap = RIGID_FIT.noise_tolerance * noise + across * spacing if self.surfaces else between * spacing
        return float(np.clip(gap / self.size, *RIGID_FIT.tolerance_range)) * self.size

    @cached_property
    def capture_distance(self) -> float:
        """From how far ICP draws points in at first; among a few points, not from across the shape."""
        return min(RIGID_FIT.capture * max(self.source.node_spacing, self.target.node_spacing), self.size / 3)

    @cached_property
    def probes(self) -> Indices:
        """A quarter of the source's nodes, which is enough to rank transforms."""
        return np.arange(0, len(self.source.nodes), 1 + 4 * len(self.source.nodes) // (PREPARATION.cloud_nodes + 1))

    @cached_property
    def landmarks(self) -> tuple[Floats, Floats]:
        """The known pairs' positions on the source and on the target."""
        pairs, dimension = self.task.landmarks, len(self.before) - 1
        own, theirs = self.task.source.points[pairs[:, 0]], self.task.target.points[pairs[:, 1]]
        return apply(self.before, padded(own, dimension)), padded(theirs, dimension)

    def landmark_errors(self, transforms: Floats) -> Floats:
        """In sizes."""
        return np.linalg.norm(apply(transforms, self.landmarks[0]) - self.landmarks[1], axis=-1) / self.size

    def landmark_penalty(self, transforms: Floats) -> Floats:
        """A factor on each transform's cost: 1 if it meets all landmarks."""
        misses = np.minimum((self.landmark_errors(transforms) / (2 * ASSESSMENT.landmark_error)) ** 2, 1)
        return 1 + RIGID_FIT.landmark_penalty * misses.sum(-1) / max(misses.shape[-1], 1)

    def feature_misfit(self, nodes: Indices | slice, closest: Indices) -> Floats:
        """How much the features of some source nodes differ from those of their closest points on the target."""
        if self.source.features is None or self.target.features is None:
            return np.zeros(closest.shape)
        return feature_cost(self.source.features[self.source.nodes[nodes]], self.target.features[closest])

    def icp(self, transforms: Floats, nodes: Indices | slice, first: float, last: float) -> Floats:
        """With the largest distance of a pair going from `first` to `last`."""

        def lookup(points: Floats, max_distance: float) -> tuple[Floats, Floats]:
            goals, closest = closest_points(self.target.tree, points, max_distance)
            return goals, self.target.normals[closest]

        distances = np.geomspace(first, last, RIGID_FIT.icp_steps)
        return icp(transforms, self.source.node_points[nodes], lookup, distances, self.surfaces, self.rescale)

    def most_overlapping(self, transforms: Floats, count: int, tolerance: float) -> Floats:
        """The distinct transforms that lay most of the source on the target, and heed the landmarks."""
        here = apply(transforms, self.source.node_points[self.probes])
        goals, closest = closest_points(self.target.tree, here.reshape(-1, here.shape[2]), self.capture_distance / 2)
        gaps, closest = goals.reshape(here.shape) - here, closest.reshape(here.shape[:2])
        squares = (gaps * self.target.normals[closest]).sum(-1) ** 2 if self.surfaces else (gaps**2).sum(-1)
        misfit = squares / tolerance**2 + WORST_MISFIT * self.feature_misfit(self.probes, closest)
        weights = None if self.task.source.given_weights is None else self.source.weights[self.probes]
        overlap = np.average(np.nan_to_num(1 / (1 + misfit)), 1, weights) / self.landmark_penalty(transforms)
        ranked = np.argsort(-overlap, kind="stable")
        ranked, chosen = ranked[overlap[ranked] >= overlap.max() / 2], list[int]()
        while len(ranked) and len(chosen) < count:
            chosen.append(ranked[0])
            ranked = ranked[((here[ranked] - here[ranked[0]]) ** 2).sum(-1).mean(1) > (DISTINCT * self.size) ** 2]
        return transforms[chosen]


def rigid_hypotheses(pair: PreparedPair, *, partial: bool = False) -> list[RigidHypothesis]:
    """Those worth a start that aligns whole shapes or, with `partial`, one that aligns a part of each."""
    task = pair.task
    if task.options.rigid is False or task.precomputed:
        return []
    if task.options.rigid is None and (task.meshes or task.options.metric == "geodesic"):
        opened = [_may_be_part(shape) for shape in (task.source, task.target)]
        if not all(opened) if partial else not (any(opened) or _have_same_proportions(task)):
            return []
    if "rigid" not in pair.hypotheses:
        pair.hypotheses["rigid"] = _at_each_scale(task, *pair.clouds)
    return [each for each in pair.hypotheses["rigid"] if not (partial and each.fallback)]


def _at_each_scale(task: Task, source: OrientedCloud, target: OrientedCloud) -> list[RigidHypothesis]:
    ratio, dimension = target.size / source.size, source.points.shape[1]
    if task.options.scale or min(len(source.points), len(target.points)) == 1:  # a point has no size to compare
        scales = [(task.options.scale or 1.0, False)]
    else:
        scales = [(1.0, False)] * (min(ratio, 1 / ratio) ** 2 > HYPOTHESES.smallest_part) + [(ratio, True)]
    found = []
    for rank, (scale, rescale) in enumerate(scales):
        for mirrored in (False, True)[: 1 + task.options.allow_mirror]:
            cloud = source.scaled(scale).mirrored() if mirrored else source.scaled(scale)
            factors = scale * (reflection(dimension) if mirrored else np.ones(dimension))
            before = homogeneous(np.diag(factors), np.zeros(dimension))
            found.append(RigidHypothesis(task, cloud, target, before, rescale, fallback=rank > 0))
    return found


def _may_be_part(shape: CleanShape) -> bool:
    return shape.faces is None or (shape.boundary_loops >= 0).mean() > HYPOTHESES.open_boundary / 2


def _have_same_proportions(task: Task) -> bool:
    """Whether two meshes spread alike along their principal axes."""
    spreads = []
    for shape in task.source, task.target:
        variances = np.linalg.eigvalsh(np.cov(shape.points.T, aweights=shape.areas, bias=True))
        spreads.append(np.sqrt(np.maximum(variances, 0) / variances.sum()))
    return bool(np.abs(spreads[0] - spreads[1]).max() <= HYPOTHESES.same_proportions)
