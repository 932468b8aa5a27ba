"""`gwkit.match`: a partner for every vertex."""

import warnings
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.arrays import Floats, Mask, as_count
from gwkit.errors import GwkitWarning, OptionError
from gwkit.geometry.cleaning import clean
from gwkit.geometry.cloud import padded
from gwkit.io.objects import as_shape
from gwkit.io.pairs import as_pairs
from gwkit.matching import motions, routes
from gwkit.matching.options import Options
from gwkit.matching.task import Finding, Task
from gwkit.progress import report
from gwkit.results import Match
from gwkit.shape import Shape
from gwkit.solvers.method import Method


def match(
    source: Any,
    target: Any,
    method: str = "pgw",
    *,
    metric: str = "auto",
    landmarks: Any = None,
    allow_mirror: bool = False,
    refine: bool = True,
    lam: float | None = None,
    mass: float | None = None,
    scale: float | None = None,
    samples: int | None = None,
    loss: str | float = "square",
    power: float = 1,
    backend: str = "numba",
    seed: int = 0,
    threads: int | None = None,
    **parameters: Any,
) -> Match:
    """Find each source vertex's partner on the target. Whatever is left at None is chosen from the data.

    Args:
        source: a path, Shape, array of points, (points, faces) pair, or trimesh or Open3D object.
        target: likewise.
        method: "pgw", "gw", "mpgw", "ugw" or a plugin's name.
        metric: "geodesic", "euclidean", or "auto": geodesic for two meshes, else euclidean.
        landmarks: known (source, target) vertex pairs, as an array or a file.
        allow_mirror: let left match right.
        refine: polish the match at full resolution.
        lam: how far distances may disagree before a point is left unmatched, as a share of the shape's size.
        mass: the share of the smaller shape to match.
        scale: the factor from the source's lengths to the target's.
        samples: how many points of the larger shape the discrepancy is solved on.
        loss: "square", "kl", or the exponent p >= 1 of |a - b|^p.
        power: the exponent of the distances.
        threads: use at most this many.
        parameters: the method's or backend's own, for shapes scaled to size 1 and mass 1.
    """
    chosen = Method.named(method, backend, loss, parameters)
    options = Options(
        metric=metric, samples=samples, lam=lam, mass=mass, scale=scale,
        allow_mirror=bool(allow_mirror), refine=bool(refine), power=power, seed=seed,
    )  # fmt: skip
    if chosen.discrepancy.balanced and (lam is not None or mass is not None):
        raise OptionError(f"method {method!r} matches everything, so it takes no lam or mass; use pgw or mpgw")
    # Work is spread over threads in pieces too small for BLAS to gain from more of its own.
    with threading.limited(None if threads is None else as_count(threads, "threads")), threading.single_blas():
        report("Reading")
        shapes = as_shape(source, "source"), as_shape(target, "target")
        known = np.zeros((0, 2), np.int64) if landmarks is None else as_pairs(landmarks, *shapes, "landmarks")
        first, second = threading.spread(clean, shapes)
        finding = routes.find(Task(first, second, chosen, options, known[known[:, 1] >= 0]))
    for doubt in finding.doubts:
        warnings.warn(doubt, GwkitWarning, stacklevel=2)
    return _in_file_order(finding, *shapes)


def _in_file_order(finding: Finding, source: Shape, target: Shape) -> Match:
    task = finding.task
    place, matched = task.source.place, _matched(finding)
    matched = matched[place] & (place >= 0)
    index = np.where(matched, task.target.original[finding.partner[place]], -1)
    confidence, distortion = (
        np.where(matched, values[place], 0.0) for values in (finding.confidence, finding.distortion)
    )
    index[task.known[:, 0]], confidence[task.known[:, 0]] = task.known[:, 1], 1.0
    weights = _weights(task.source)
    share = float(weights @ _matched(finding) / weights.sum() * _source_over_smaller(finding))
    settings = {"method": task.method.name, **finding.settings, "mass": min(share, 1.0), "seed": task.options.seed}
    return Match(
        source,
        target,
        index,
        confidence,
        distortion,
        finding.value,
        settings,
        _transform(finding),
        tuple(finding.doubts),
    )


def _weights(body: Any) -> Floats:
    return np.ones(len(body.points)) if body.faces is None else body.areas


def _source_over_smaller(finding: Finding) -> float:
    return max(1.0, finding.size_ratio)


def _matched(finding: Finding) -> Mask:
    """The points that get a partner: all, the surest up to the mass asked for, or those found to have one."""
    task = finding.task
    if task.matches_all:
        return np.ones(len(finding.matched), dtype=bool)
    if task.options.mass is None:
        return finding.matched
    order, weights = np.lexsort((-finding.confidence, ~finding.matched)), _weights(task.source)
    matched = np.zeros(len(order), dtype=bool)
    matched[order] = np.cumsum(weights[order]) - weights[
        order
    ] / 2 <= task.options.mass * weights.sum() / _source_over_smaller(finding)
    return matched


def _transform(finding: Finding) -> Floats | None:
    """The motion between the files' own coordinates."""
    if finding.transform is None:
        return None
    size = len(finding.transform) - 1
    start, end = (padded(body.origin[None], size)[0] for body in (finding.task.source, finding.task.target))
    return motions.homogeneous(np.eye(size), end) @ finding.transform @ motions.homogeneous(np.eye(size), -start)
