"""`gwkit.match`: a partner for every vertex."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.errors import GwkitWarning, OptionError
from gwkit.io.pairs import as_known_pairs
from gwkit.matching import many_dimensions, pipeline
from gwkit.matching.inputs import Side, read_side, with_features
from gwkit.matching.options import Options
from gwkit.matching.pieces import with_pieces_paired
from gwkit.matching.prior import prior_of, read_init
from gwkit.matching.result import in_file_order
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Indices, as_count
from gwkit.results import Match
from gwkit.runtime.progress import report
from gwkit.shape import Shape
from gwkit.solvers.method import Method


def match(
    source: Any,
    target: Any,
    method: str = "pgw",
    *,
    metric: str = "auto",
    rigid: bool | None = None,
    init: Any = None,
    landmarks: Any = None,
    source_weights: Any = None,
    target_weights: Any = None,
    source_features: Any = None,
    target_features: Any = None,
    feature_weight: float = 1,
    color_weight: float = 0,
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
        source: a path, Shape, array of points, (points, faces) pair, trimesh or Open3D object, or the
            distances between points as a Space or a square matrix.
        target: likewise.
        method: "pgw", "gw", "mpgw", "ugw" or a plugin's name.
        metric: "geodesic", "euclidean", or "auto": geodesic for two surfaces that bend, else euclidean.
            "precomputed" insists that both inputs are distance matrices.
        rigid: True insists on a rigid transform, and False on a match that may bend.
        init: refine from here, and do not search: "placed" for the files as they lie, a homogeneous matrix, an
            earlier `Match`, or a file of either. Without it, how they lie is one piece of evidence.
        landmarks: known (source, target) vertex pairs, as an array or a file; or coordinates, as two of those.
        source_weights: each vertex's mass in place of its area, as an array or a file; 0 leaves a vertex out.
        target_weights: likewise.
        source_features: a row of numbers for each vertex, in any units, as an array or a file.
        target_features: the same columns for the target. Partners should have like rows.
        feature_weight: how much they must agree; at 1 features count about as much as shape.
        color_weight: the same for the vertices' colours.
        allow_mirror: let left match right.
        refine: polish the match at full resolution.
        lam: how far distances may disagree before a point is left unmatched, as a share of the shape's size.
        mass: the share of the smaller shape to match.
        scale: the factor from the source's lengths to the target's.
        samples: solve on so many points of the larger shape, and not on candidate pairs.
        loss: "square", "kl", or the exponent p >= 1 of `|a - b|^p`.
        power: the exponent of the distances.
        threads: use at most this many.
        parameters: the method's or backend's own, for shapes scaled to size 1 and mass 1.

    Returns:
        A `Match`. Its `target_index` has each source vertex's partner or -1, and its `doubts` are also given as
        warnings.

    Examples:
        >>> match = gwkit.match("assets/a.ply", "assets/b.ply")
        >>> match.target_index.shape, match.matched_share, match.doubts
        ((3000,), 1.0, ())
    """
    chosen = Method.named(method, backend, loss, parameters)
    options = Options(
        metric=metric, rigid=rigid, samples=samples, lam=lam, mass=mass, scale=scale, color_weight=color_weight,
        allow_mirror=bool(allow_mirror), refine=bool(refine), power=power, seed=seed, feature_weight=feature_weight,
    )  # fmt: skip
    if chosen.discrepancy.balanced and (lam is not None or mass is not None):
        raise OptionError(f"method {method!r} matches everything, so it takes no lam or mass; use pgw or mpgw")
    # Work is spread over threads in pieces too small for BLAS to gain from more of its own.
    with threading.limited(None if threads is None else as_count(threads, "threads")), threading.single_blas():
        report("Reading")
        init = read_init(init)
        sides = (source, source_weights, "source"), (target, target_weights, "target")
        first, second = threading.spread(lambda side: read_side(*side, options), sides)
        first, second = with_features((first, second), (source_features, target_features), options)
        result = match_sides(first, second, chosen, options, landmarks, init)
    given = {name: value for name, value in vars(options).items() if value != getattr(Options, name)}
    given |= {"method": method, "backend": backend, "loss": loss}
    if init is not None and not isinstance(init, Match):
        given["init"] = init if isinstance(init, str) else init.tolist()
    result.settings["given"] = given | {name: value for name, value in parameters.items() if value is not None}
    result.settings["repeatable"] = source_features is None and not any(
        side.has_more_than_shape for side in (first, second)
    )
    if options.samples and (used := result.settings["samples"]) < options.samples:
        most = "a rigid match needs no more" if result.transform is not None else "the shapes have no more to sample"
        warnings.warn(f"samples is {options.samples:,}, but only {used:,} are used: {most}", GwkitWarning, stacklevel=2)
    for doubt in result.doubts:
        warnings.warn(doubt, GwkitWarning, stacklevel=2)
    return result


def match_again(earlier: Match, landmarks: Indices) -> Match:
    """The same shapes with the same options, and these landmarks in place of any before."""
    if not earlier.settings.get("repeatable", earlier.settings.get("metric") != "precomputed"):
        cause = "this match was made with weights, features or distance matrices, which it does not keep"
        raise OptionError(f"{cause}; save the pins, and give them to `gwkit match` with --landmarks")
    given = earlier.settings.get("given") or {
        "method": earlier.settings.get("method", "pgw"),
        "allow_mirror": earlier.settings.get("mirrored", False),
    }
    given = given | {"init": None} if len(landmarks) else given  # pins are set where the start has misled
    return match(earlier.source, earlier.target, landmarks=landmarks if len(landmarks) else None, **given)


def match_sides(
    source: Side, target: Side, method: Method, options: Options, landmarks: Any = None, init: Any = None
) -> Match:
    """For shapes that have been read, and may be matched again. It leaves the warnings to the caller."""
    return match_and_task(source, target, method, options, landmarks, init)[0]


def match_and_task(
    source: Side, target: Side, method: Method, options: Options, landmarks: Any = None, init: Any = None
) -> tuple[Match, Task]:
    """With the shapes as they were matched in the end: without any outliers or caps."""
    known = _known_pairs(landmarks, source.shape, target.shape)
    if options.scale is None and (factor := source.shape.units_in(target.shape)) != 1:
        options = replace(options, scale=factor)
    prior, options = prior_of(init, source.shape, target.shape, options)
    task = Task(source.prepared.cleaned, target.prepared.cleaned, method, options, known, prior)
    if options.rigid and task.precomputed:
        raise OptionError("rigid needs coordinates, and an input is a matrix of distances; leave rigid out")
    many = not task.precomputed and many_dimensions.are_many((source.shape, target.shape), options.config)
    if many or task.precomputed:
        if prior.insists and prior.partners is None:
            raise OptionError("init is a placement, but these inputs are matched by distances alone; leave it out")
        task = replace(task, prior=prior._replace(transform=None))
    searched = replace(task, options=many_dimensions.by_distances(options)) if many else task
    correspondence = pipeline.run(searched, (source.prepared, target.prepared))
    found = in_file_order(correspondence, source.shape, target.shape)
    found = many_dimensions.with_transform(found, task) if many else with_pieces_paired(found, task)
    return found, correspondence.candidate.task


def _known_pairs(landmarks: Any, source: Shape, target: Shape) -> Indices:
    """A row with -1 names no partner. Skipping it lets a truth file or an earlier result serve as landmarks."""
    if landmarks is None:
        return np.zeros((0, 2), np.int64)
    pairs = as_known_pairs(landmarks, source, target)
    return pairs[(pairs >= 0).all(1)]
