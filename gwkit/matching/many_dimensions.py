"""Points with many coordinates, such as features or embeddings.

The search for a rigid transform does not carry over to them: nearest neighbours say little, and a rotation has too
many unknowns. They are matched by their distances alone, and a transform is fitted afterwards.
"""

from dataclasses import replace

import numpy as np

from gwkit.geometry.transforms import apply, kabsch, padded, reflection, scale_of
from gwkit.matching.config import Config
from gwkit.matching.options import Options
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.axes import on_principal_axes
from gwkit.numerics.trees import PointTree
from gwkit.results import Match
from gwkit.shape import Shape

_TRIMMED_FITS = 3  # after which the closer half of the pairs no longer changes
_NEIGHBOUR_SLACK = 2.0  # share by which a neighbour may be further than the nearest; an exact search visits every point


def are_many(shapes: tuple[Shape, Shape], config: Config) -> bool:
    return max(shape.points.shape[1] for shape in shapes) > config.many_dimensions.most_for_rigid_search


def reduced(points: Floats, config: Config) -> Floats:
    return on_principal_axes(points, config.many_dimensions.principal_axes)(points)


def by_distances(options: Options) -> Options:
    return replace(options, rigid=False, metric="euclidean" if options.metric == "auto" else options.metric)


def with_transform(match: Match, task: Task) -> Match:
    """If one was asked for, or one lays the source on its partners. Points then take any partner that is closer."""
    dimension, matched = max(match.source.points.shape[1], match.target.points.shape[1]), match.target_index >= 0
    options = task.options
    wanted = dimension <= task.config.many_dimensions.most_for_transform if options.rigid is None else options.rigid
    if not wanted or not matched.any():
        return match
    source, target = padded(match.source.points, dimension), padded(match.target.points, dimension)
    rows = _surest(match, dimension, task.config)
    points, goals = source[rows] * (options.scale or 1.0), target[match.target_index[rows]]
    fits = [_fit(points, goals, mirrored, options.scale is None) for mirrored in {False, options.allow_mirror}]
    residual, mirrored, transform = min(fits, key=lambda fit: fit[:2])
    if not options.rigid and residual > task.config.many_dimensions.rigid_residual * float(goals.var(0).sum()) ** 0.5:
        return match
    transform[:-1, :-1] *= options.scale or 1.0
    index = match.target_index.copy()
    index[matched] = _closer(
        apply(transform, source[matched]), target, task.target.original, index[matched], task.config
    )
    if match.landmarks is not None:
        index[match.landmarks[:, 0]] = match.landmarks[:, 1]
    found = dict(mirrored=mirrored, scale=scale_of(transform), rms_residual=residual, overlap=match.matched_share)
    return replace(match, target_index=index, transform=transform, settings=match.settings | found)


def _surest(match: Match, dimension: int, config: Config) -> Indices:
    """The plan's own samples, if they fix a transform. Other points have only the partner of the nearest node."""
    assert match.plan is not None
    matched = np.flatnonzero(match.target_index >= 0)
    samples = np.intersect1d(match.plan.nonzero()[0], matched)
    if len(samples) > 2 * dimension:
        return samples
    return matched[np.argsort(match.distortion[matched], kind="stable")[: config.preparation.nodes]]


def _closer(points: Floats, target: Floats, usable: Indices, partners: Indices, config: Config) -> Indices:
    here, there = np.split(reduced(np.vstack([points, target[usable]]), config), [len(points)])
    nearest = usable[PointTree(there).query(here, eps=_NEIGHBOUR_SLACK)[1]]
    new, old = (np.linalg.norm(target[each] - points, axis=1) for each in (nearest, partners))
    return np.where(new < old, nearest, partners)


def _fit(points: Floats, goals: Floats, mirrored: bool, rescale: bool) -> tuple[float, bool, Floats]:
    """Fitted again to the closer half of the pairs, since a few wrong ones would tilt it."""
    flip = reflection(points.shape[1]) if mirrored else np.ones(points.shape[1])
    weights = np.ones(len(points))
    for _ in range(_TRIMMED_FITS):
        transform = kabsch(points * flip, goals, weights, rescale)
        squares = ((apply(transform, points * flip) - goals) ** 2).sum(1)
        weights = (squares <= np.median(squares)) + 1e-12
    transform[:-1, :-1] *= flip
    return float(np.sqrt(np.median(squares))), mirrored, transform
