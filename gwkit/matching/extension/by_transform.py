"""Polish a rigid transform at full resolution, and take nearest points."""

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Mask
from gwkit.geometry import neighbours
from gwkit.geometry.icp import icp, made_exact
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.sampling import surface_points
from gwkit.geometry.transforms import apply, padded
from gwkit.matching.hypotheses.rigid import RigidHypothesis
from gwkit.matching.settings import EXTENSION, RIGID_FIT
from gwkit.matching.stages import Partners

_PROBES = 4000  # points that are enough to average the noise out of a transform
_RING = 6  # neighbours that surround a point on a surface


def partners(hypothesis: RigidHypothesis, transform: Floats) -> tuple[Floats, Partners, float]:
    """The transform between the cleaned shapes, the partners, and how far one may be."""
    task, dimension = hypothesis.task, len(transform) - 1
    points, vertices = surface_points(task.target, task.rng())
    points, source = padded(points, dimension), apply(hypothesis.before, padded(task.source.points, dimension))
    tree = KDTree(points, balanced_tree=False)
    spacing = neighbours.spacing(tree, hypothesis.target.node_points)
    if task.options.refine:
        transform = _polished(hypothesis, transform, source, tree, spacing)
    here, max_distance = apply(transform, source), _max_distance(hypothesis, transform, tree, spacing)
    furthest = EXTENSION.residuals * max_distance
    gaps, closest = neighbours.nearest(tree, here, np.inf if task.matches_all or task.options.mass else furthest)
    closest, matched = np.minimum(closest, len(points) - 1), gaps <= max_distance
    if task.options.lam is None:
        doubtful = np.flatnonzero(~matched & (gaps < furthest))
        matched[doubtful] = _is_surrounded(here[doubtful], hypothesis.target)
        # Clutter on one side meets clutter on the other by chance, unless the two coincide.
        loose = np.flatnonzero(matched & (gaps > EXTENSION.coinciding * max_distance))
        loose = loose[_is_stray(source[loose], hypothesis.source)]
        matched[loose] = ~_is_stray(points[closest[loose]], hypothesis.target)
    confidence = 1 / (1 + 3 * np.minimum(gaps / max_distance, 1e6) ** 2)  # a quarter at the limit
    distortion = np.minimum(gaps / (NEIGHBOURS * spacing + max_distance), 1)
    found = Partners(vertices[closest], matched, confidence, distortion, np.zeros(len(here), dtype=np.int64))
    return transform @ hypothesis.before, found, max_distance


def _polished(hypothesis: RigidHypothesis, transform: Floats, source: Floats, tree: KDTree, spacing: float) -> Floats:
    probes, target = _thinned(hypothesis.source.points, _PROBES), hypothesis.target
    normals = fitted_planes(tree, apply(transform, probes), NEIGHBOURS)[0]

    def lookup(points: Floats, max_distance: float) -> tuple[Floats, Floats]:
        return neighbours.closest_points(tree, points, max_distance)[0], normals

    close = _noise_distance(target, spacing) or 1e-9
    distances = np.geomspace(2 * close, close, RIGID_FIT.icp_steps)
    transform = icp(transform[None], probes, lookup, distances, hypothesis.surfaces, hypothesis.rescale)[0]
    return made_exact(transform, _thinned(source, _PROBES // 4), tree, close, hypothesis.rescale)


def _noise_distance(target: OrientedCloud, spacing: float) -> float:
    """How far sampling and noise may leave a point from the nearest one of the target."""
    distance = RIGID_FIT.boundary_slack * spacing + RIGID_FIT.noise_tolerance * target.noise
    return min(distance, RIGID_FIT.far * target.size)


def _max_distance(hypothesis: RigidHypothesis, transform: Floats, tree: KDTree, spacing: float) -> float:
    """How far from the target a point may lie and still have a partner."""
    target, lam = hypothesis.target, hypothesis.task.options.lam
    if lam:
        return lam * target.size
    gaps = tree.query(apply(transform, _thinned(hypothesis.source.points, _PROBES // 2)))[0]
    residuals = gaps[gaps <= _noise_distance(target, spacing)]
    sampling = min(RIGID_FIT.boundary_slack * spacing, RIGID_FIT.tolerance_range[1] * target.size)
    return max(EXTENSION.residuals * float(np.median(residuals)) if len(residuals) else 0, sampling, 1e-9 * target.size)


def _is_surrounded(points: Floats, cloud: OrientedCloud) -> Mask:
    """The points that lie amid their neighbours on a surface. Where it is sampled thinly, a partner lies far off."""
    if not cloud.is_surface:
        return np.zeros(len(points), dtype=bool)
    gaps, around = cloud.tree.query(points, k=_RING)
    return np.linalg.norm(cloud.points[around].mean(1) - points, axis=1) < EXTENSION.surrounded * gaps.mean(1)


def _is_stray(points: Floats, cloud: OrientedCloud) -> Mask:
    return np.isinf(neighbours.nearest(cloud.tree, points, 2 * cloud.spacing)[0])


def _thinned(points: Floats, count: int) -> Floats:
    """Every so many of the points: from `count` to twice as many, or all if there are fewer."""
    return points[:: max(1, len(points) // count)]
