"""Polish a rigid transform at full resolution, and take nearest points."""

from typing import NamedTuple

import numpy as np

from gwkit.geometry import neighbours
from gwkit.geometry.icp import icp, made_exact
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.sampling import surface_points
from gwkit.geometry.signed_distance import SignedDistance
from gwkit.geometry.stable_fit import settled
from gwkit.geometry.transforms import apply, padded
from gwkit.matching.candidate import Partners
from gwkit.matching.config import Config
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats, Mask
from gwkit.numerics.trees import PointTree

_RING = 6  # neighbours that surround a point on a surface
_NEIGHBOURHOOD = 10  # point spacings: the distances whose change is reported as distortion


class Extension(NamedTuple):
    """`transform` is between the cleaned shapes, and `max_distance` is how far a partner may be."""

    transform: Floats
    partners: Partners
    max_distance: float
    rms_residual: float


def extend(pair: RigidPair, transform: Floats) -> Extension:
    """`transform` takes the source's cloud to the target's."""
    task, dimension, (source_cloud, target_cloud) = pair.task, len(transform) - 1, pair.clouds
    points, vertices = surface_points(task.target, task.rng())
    points, source = padded(points, dimension), apply(pair.before, padded(task.source.points, dimension))
    tree = PointTree(points)
    close = min(
        pair.config.extension.slack * target_cloud.spacing + pair.tolerance,
        pair.config.rigid.far * target_cloud.size,
    )
    probes = source_cloud.points[np.isfinite(neighbours.nearest(tree, apply(transform, source_cloud.points), close)[0])]
    probes = _thinned(probes, pair.config.rigid.probes) if len(probes) else source_cloud.node_points
    surface = pair.sides[1].signed_distance if _is_surface_in_space(pair) else None
    if task.options.refine and (target_cloud.is_surface or not source_cloud.is_surface):
        if surface and not pair.rescale:  # a scale is best fixed by all regions
            transform = settled(transform, probes, surface, close)
        else:
            transform = _polished(pair, transform, probes, tree, close)
        transform = made_exact(transform, _thinned(source, pair.config.rigid.probes // 2), tree, close, pair.rescale)

    here, spacing = apply(transform, source), neighbours.spacing(tree, target_cloud.node_points)
    lengths = tree.query(apply(transform, probes))[0]
    max_distance = (task.options.lam or 0) * target_cloud.size or _max_distance(
        lengths, close, spacing, target_cloud.size, pair.config
    )
    furthest = pair.config.rigid.deviations * max_distance
    gaps, closest = neighbours.nearest(tree, here, np.inf if task.matches_all or task.options.mass else furthest)
    closest, matched = np.minimum(closest, len(points) - 1), gaps <= max_distance
    if task.options.lam is None:
        doubtful = np.flatnonzero(~matched & (gaps < furthest))
        matched[doubtful] = _is_surrounded(here[doubtful], target_cloud, pair.config)
        # Clutter on one side meets clutter on the other by chance, unless the two coincide.
        loose = np.flatnonzero(matched & (gaps > pair.config.extension.coinciding * max_distance))
        loose = loose[_is_stray(source[loose], source_cloud)]
        matched[loose] = ~_is_stray(points[closest[loose]], target_cloud)

    confidence = 1 / (1 + np.minimum(gaps / (pair.config.nonrigid.radius * target_cloud.size), 1e6) ** 4)
    distortion = np.minimum(gaps / (_NEIGHBOURHOOD * spacing + max_distance), 1)
    partner = vertices[closest]
    if surface and len(points) > len(task.target.points) and matched.any():  # a thin wall is finer than the samples
        partner[matched] = surface(here[matched]).vertices
    partners = Partners(partner, matched, confidence, distortion, np.zeros(len(here), dtype=np.int64))
    transform = transform @ pair.before
    return Extension(transform, partners, max_distance, _rms_residual(pair, transform, surface, tree, max_distance))


def _is_surface_in_space(pair: RigidPair) -> bool:
    target, cloud = pair.task.target, pair.clouds[1]
    return target.points.shape[1] == cloud.points.shape[1] == 3 and (
        target.faces is not None or (cloud.is_surface and cloud.plane is None)
    )


def _polished(pair: RigidPair, transform: Floats, probes: Floats, tree: PointTree, close: float) -> Floats:
    normals = _normals(pair, tree, apply(transform, probes))

    def lookup(points: Floats, max_distance: float) -> tuple[Floats, Floats]:
        return neighbours.closest_points(tree, points, max_distance)[0], normals

    distances = np.full(pair.config.rigid.icp_steps, close)
    return icp(transform[None], probes, lookup, distances, pair.clouds[1].is_surface, pair.rescale)[0]


def _normals(pair: RigidPair, tree: PointTree, points: Floats) -> Floats:
    """Of the target, at its full resolution."""
    if (axes := pair.clouds[1].plane) is None:
        return fitted_planes(tree, points, NEIGHBOURS)[0]
    return fitted_planes(PointTree(tree.data @ axes.T), points @ axes.T, NEIGHBOURS)[0] @ axes


def _rms_residual(
    pair: RigidPair, transform: Floats, surface: SignedDistance | None, tree: PointTree, max_distance: float
) -> float:
    """Across the target's surface, if it has one. Along it, a gap is only that between two samplings."""
    points = _thinned(surface_points(pair.task.source, pair.task.rng())[0], 2 * pair.config.rigid.probes)
    points = apply(transform, padded(points, tree.m))
    goals = neighbours.closest_points(tree, points, max_distance)[0]
    if not (close := np.isfinite(goals[:, 0])).any():
        return 0.0
    gaps: Floats = (goals - points)[close]
    if surface:
        gaps = surface(points[close]).distances
    elif pair.clouds[1].is_surface:
        gaps = (gaps * _normals(pair, tree, points[close])).sum(1)
    return float(np.sqrt((gaps**2).sum() / len(gaps)))


def _max_distance(residuals: Floats, close: float, spacing: float, size: float, config: Config) -> float:
    """How far from the target a point may lie and still have a partner, as far as noise and sampling tell."""
    residuals = residuals[residuals <= close]
    sampling = min(config.extension.slack * spacing, config.rigid.tolerance_range[1] * size)
    return max(config.rigid.deviations * float(np.median(residuals)) if len(residuals) else 0, sampling, 1e-9 * size)


def _is_surrounded(points: Floats, cloud: OrientedCloud, config: Config) -> Mask:
    """The points that lie amid their neighbours on a surface. Where it is sampled thinly, a partner lies far off."""
    if not cloud.is_surface:
        return np.zeros(len(points), dtype=bool)
    gaps, around = cloud.tree.query(points, k=_RING)
    return np.linalg.norm(cloud.points[around].mean(1) - points, axis=1) < config.extension.surrounded * gaps.mean(1)


def _is_stray(points: Floats, cloud: OrientedCloud) -> Mask:
    return np.isinf(neighbours.nearest(cloud.tree, points, 2 * cloud.spacing)[0])


def _thinned(points: Floats, count: int) -> Floats:
    """Every so many of the points: from `count` to twice as many, or all if there are fewer."""
    return points[:: max(1, len(points) // count)]
