"""`gwkit.atlas`."""

import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.atlases import procrustes
from gwkit.atlases.fitting import Fit
from gwkit.atlases.passes import Passes, is_doubted, of_one_hand, scores_poorly, vertex_weights
from gwkit.atlases.result import Atlas
from gwkit.atlases.running import Runner, Specimen, discard
from gwkit.atlases.survey import Survey, read_specimen, surveyed, unlikeness
from gwkit.collection.library import listed, reported
from gwkit.doubts import DoubtKind
from gwkit.errors import GwkitWarning, InputError
from gwkit.geometry.transforms import scale_of
from gwkit.io.atomic import make_folder
from gwkit.io.distances import is_path
from gwkit.io.formats.common.faults import PathLike, printable, warn_about
from gwkit.io.names import distinct_names
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, as_count
from gwkit.parallel.cluster import connected
from gwkit.parallel.processes import DIED
from gwkit.shape import Shape
from gwkit.solvers.method import Method

_TRACE = 1e-6  # the weight of what few specimens have, by which one that has nothing else is still aligned


def atlas(
    items: Any,
    template: Any = None,
    allow_mirror: bool = False,
    *,
    seed: int = 0,
    threads: int | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
) -> Atlas:
    """The mean of some specimens, where its vertices lie on each, and their principal components and distances.

    Args:
        items: a folder, or shapes as `match` takes them: meshes or clouds, of any size and placement.
        template: the shape that gives the mean its mesh, hand and orientation; by default the most typical specimen.
        allow_mirror: expect specimens of both sides.
        checkpoint: a folder to resume from and to save progress in. It is removed at the end.
        client: a Dask client, or the address of its scheduler.

    Returns:
        An `Atlas`. k specimens have at most k - 1 modes.

    Examples:
        >>> atlas = gwkit.atlas(["assets/a.ply", "assets/b.ply"])
        >>> atlas.names, atlas.scores.shape
        (['a.ply', 'b.ply'], (2, 1))
    """
    result = built(items, template, allow_mirror, seed, threads, checkpoint, client)
    discard(None if checkpoint is None else Path(checkpoint))
    return result


def built(
    items: Any, template: Any, allow_mirror: bool, seed: int, threads: int | None, checkpoint: PathLike | None,
    client: Any, skip_unreadable: bool = False,
) -> Atlas:  # fmt: skip
    """As `atlas`, but the checkpoint stays until the caller has saved the result."""
    options = Options(allow_mirror=bool(allow_mirror), rigid=False, seed=seed)
    method, (given, names) = Method.named("pgw", "numba", "square", {}), named(items)
    first = None if template is None else read_specimen(template, "template")
    limit = None if threads is None else as_count(threads, "threads")
    with connected(client) as cluster, threading.limited(limit), threading.single_blas():
        runner = Runner(len(given), cluster, None if checkpoint is None else make_folder(checkpoint))
        found = runner.here("Reading specimens", [partial(surveyed, *each) for each in zip(given, names, strict=True)])
        surveys = [each or InputError(f"{name}: {DIED}") for each, name in zip(found, names, strict=True)]
        skipped = reported("the specimens" if skip_unreadable else items, names, surveys)
        specimens = [
            Specimen(item, name, each)
            for item, name, each in zip(given, names, surveys, strict=True)
            if isinstance(each, Survey)
        ]
        _require_two(len(specimens))
        for note in (note for each in specimens for note in each.survey.notes):
            warnings.warn(note, GwkitWarning, stacklevel=3)
        passes = Passes(specimens, unlikeness([each.survey for each in specimens]), runner, method, options)
        first, mean, fits = passes.run(first)
    for each, fit in zip(specimens, fits, strict=True):
        if isinstance(fit, str):
            skipped[each.name] = fit
            warn_about(each.name, f"skipped: {fit}")
    fitted = {each.name: fit for each, fit in zip(specimens, fits, strict=True) if isinstance(fit, Fit)}
    _require_two(len(fitted))
    result = analysed(
        fitted, mean, Path(first.name).name, options.allow_mirror, _without_folders(skipped, given, names)
    )
    _warn_of_doubts(result)
    return result


def named(items: Any) -> tuple[list[Any], list[str]]:
    """Files of one name are told apart by a folder, and other items by their place in the list."""
    given, names = listed(items)
    paths = [_path_of(item) or name for item, name in zip(given, names, strict=True)]
    names = distinct_names(paths)
    uses = Counter(names)
    return given, [name + f" ({at})" * (uses[name] > 1) for at, name in enumerate(names, 1)]


def _path_of(item: Any) -> str | None:
    is_named = isinstance(item, Shape) and item.name != Shape.name
    return item.name if is_named else os.fspath(item) if is_path(item) else None


def _without_folders(skipped: dict[str, str], given: list[Any], names: list[str]) -> dict[str, str]:
    """An atlas is passed on, and the reasons for skipping a file hold its path."""
    paths = {name: _path_of(item) or name for item, name in zip(given, names, strict=True)}
    return {name: reason.replace(printable(paths[name]), printable(name)) for name, reason in skipped.items()}


def _require_two(count: int) -> None:
    if count < 2:
        raise InputError(f"an atlas needs at least two specimens that can be used, and there are {count}; give more")


def analysed(fitted: dict[str, Fit], start: Shape, template: str, allow_mirror: bool, skipped: dict[str, str]) -> Atlas:
    fits: Sequence[Fit] = [*fitted.values()]
    included = ~(scores_poorly(fits) & [*map(is_doubted, fits)])
    forms = np.array([of_one_hand(fit.points, fit.mirrored) for fit in fits])
    counted = procrustes.shared_region(forms[included]) + _TRACE

    def weights_on(points: Floats) -> Floats:
        weights = vertex_weights(replace(start, points=points)) * counted
        return weights / weights.sum()

    mean = procrustes.procrustes_mean(forms[included], start.points, weights_on(start.points))
    weights = weights_on(mean)
    mean = procrustes.normalised(mean, weights)
    sizes = np.array([1 / scale_of(procrustes.similarity(each, mean, weights)) for each in forms])
    forms = procrustes.aligned(forms, mean, weights)
    modes, size = procrustes.principal_modes(forms[included], weights, mean), np.median(sizes[included])
    distances = np.triu(procrustes.procrustes_distances(forms, forms, weights), 1)
    return Atlas(
        names=[*fitted],
        mean=replace(start, points=modes.mean * size),
        points=np.array([fit.points for fit in fits]),
        distances=distances + distances.T,
        scores=modes.scores(forms, weights),
        modes=modes.directions * size,
        variances=modes.variances,
        sizes=sizes,
        mirrored=np.array([fit.mirrored for fit in fits]),
        confidence=np.array([fit.confidence for fit in fits]),
        included=included,
        doubts=[fit.doubts for fit in fits],
        weights=weights,
        conventions=[fit.convention for fit in fits],
        template=template,
        allow_mirror=allow_mirror,
        skipped=skipped,
    )


def _warn_of_doubts(result: Atlas) -> None:
    for name, doubts, included in zip(result.names, result.doubts, result.included, strict=True):
        if not included:
            warn_about(name, "fits the others poorly, and is left out of the mean and the modes; check it")
        for doubt in doubts * bool(included):
            warn_about(name, doubt if doubt.kind is DoubtKind.MIRROR else doubt.advising("check it"))
