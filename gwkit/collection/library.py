"""From the caller's items to spaces that share one metric, one scale and one unit of mass."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gwkit import threads
from gwkit.collection.cache import Cache
from gwkit.collection.sampling import LibraryEntry, Sampling, library_entry
from gwkit.errors import GwkitWarning, InputError
from gwkit.io.distances import is_path
from gwkit.io.folders import file_in, shape_files
from gwkit.numerics.arrays import Floats
from gwkit.runtime import progress
from gwkit.space import Space

Result = TypeVar("Result")

_TWINS = 3  # items that are sampled twice, to measure the noise of sampling


@dataclass(frozen=True, eq=False)
class Library:
    """The items that could be read.

    Attributes:
        skipped: why each of a folder's other files could not.
        units: the metric and weighting, and the length and mass that count as 1. Empty for given spaces.
        query: a further space in these units, which has no say in them.
        twins: the query, or else a few of the spaces, each with another sampling of its shape.
    """

    names: list[str]
    spaces: list[Space]
    skipped: dict[str, str] = field(default_factory=dict)
    units: dict[str, Any] = field(default_factory=dict)
    query: Space | None = None
    twins: list[tuple[Space, Space]] = field(default_factory=list)


def prepared(items: Any, sampling: Sampling, query: Any = None, cache: Cache | None = None) -> Library:
    """A folder's unreadable files are skipped. In a list they are an error, since its rows would shift."""
    given, names = listed(items)
    are_spaces = [isinstance(item, Space) for item in (given if query is None else [*given, query])]
    if all(are_spaces) and sampling.normalize:
        return Library(names, list(map(_normalized_space, given)), query=query and _normalized_space(query))
    if all(are_spaces):
        return Library(names, given, query=query)
    if any(are_spaces):
        raise InputError("spaces are used in their own numbers and shapes are rescaled; give only one of the two")

    cache = cache or Cache()
    asked = [] if query is None else [library_entry(query, "query", sampling)]
    found = _sample_all(given, names, sampling, cache)
    metrics = {each.metric for each in (*found, *asked) if isinstance(each, LibraryEntry)}
    if sampling.metric == "auto" and {"geodesic", "euclidean"} <= metrics:  # meshes among clouds
        return prepared(items, replace(sampling, metric="euclidean"), query, cache)
    skipped = reported(items, names, found)
    kept = [each for each in found if isinstance(each, LibraryEntry)]
    cache.save()
    given = [item for item, name in zip(given, names, strict=True) if name not in skipped]
    names = [name for name in names if name not in skipped]
    probed = {len(kept): query} if asked else {at: given[at] for at in range(0, len(kept), -(-len(kept) // _TWINS))}
    again = replace(sampling, seed=sampling.seed + 1)
    resampled = threads.spread(lambda item: library_entry(item, "item", again), probed.values())
    spaces, units = _in_shared_units(kept, [*asked, *resampled], sampling)
    twins = [(spaces[at], twin) for at, twin in zip(probed, spaces[-len(probed) :], strict=True)]
    return Library(names, spaces[: len(kept)], skipped, units, spaces[len(kept)] if asked else None, twins)


def listed(items: Any) -> tuple[list[Any], list[str]]:
    """The items, or a folder's files, and their names."""
    try:
        given: list[Any] = [file_in(items, path.name) for path in shape_files(items)] if is_path(items) else list(items)
    except TypeError:
        raise InputError(f"items is a {type(items).__name__}; give a folder, or a list of shapes or spaces") from None
    if not given:
        raise InputError("there are no items; give at least one shape or space")
    return given, [Path(item).name if is_path(item) else f"item {index}" for index, item in enumerate(given)]


def _sample_all(
    given: list[Any], names: list[str], sampling: Sampling, cache: Cache
) -> list[LibraryEntry | InputError]:
    def attempt(index: int) -> LibraryEntry | InputError:
        try:
            return cache.entry(given[index], names[index], sampling)
        except InputError as error:
            return error

    return for_each_item(attempt, len(given), "Preparing shapes", 4)


def for_each_item(work: Callable[[int], Result], count: int, stage: str, per_thread: int) -> list[Result]:
    """`work` on each index, with a report of progress after every `per_thread` items for each thread."""
    found: list[Result] = []
    for band in threads.bands(count, per_thread * threads.count()):
        progress.report(stage, band.start, count)
        found += threads.spread(work, range(band.start, band.stop))
    return found


def reported(items: Any, names: list[str], found: Sequence[object]) -> dict[str, str]:
    """Why each file of a folder was skipped, for those that gave an InputError."""
    skipped = {}
    for name, each in zip(names, found, strict=True):
        if isinstance(each, InputError):
            if not is_path(items):
                raise each
            skipped[name] = str(each)
            warnings.warn(f"skipped {each}", GwkitWarning, stacklevel=2)
    if len(skipped) == len(names):
        raise InputError(f"{os.fspath(items)}: none of its files can be read; correct them or give another folder")
    return skipped


def _in_shared_units(
    kept: list[LibraryEntry], asked: list[LibraryEntry], sampling: Sampling
) -> tuple[list[Space], dict[str, Any]]:
    """The largest distance among those kept becomes 1, and so does their median mass."""
    every, weighting = [*kept, *asked], sampling.weighting
    have_areas = all(len(each.areas) for each in every)
    if weighting == "area" and not have_areas:
        raise InputError("weighting 'area' needs surfaces; use the metric 'geodesic' for clouds, or weighting 'point'")
    by_area = have_areas and weighting != "point"
    masses = [each.areas if by_area else each.counts for each in every]
    costs = [each.distances for each in every]
    if sampling.normalize:  # each has mass 1, so a mesh can go by area even among clouds
        masses = [each.areas if len(each.areas) and weighting != "point" else each.counts for each in every]
        sizes = [
            mass.sum() ** 0.5 if by_area else _rms_cost(cost, mass) for cost, mass in zip(costs, masses, strict=True)
        ]
        costs, masses = [cost / size for cost, size in zip(costs, sizes, strict=True)], [m / m.sum() for m in masses]
    length = max(float(cost.max()) for cost in costs[: len(kept)]) or 1.0
    mass = float(np.median([weights.sum() for weights in masses[: len(kept)]])) or 1.0
    spaces = [Space(cost / length, weights / mass) for cost, weights in zip(costs, masses, strict=True)]
    return spaces, dict(metric=kept[0].metric, weighting="area" if by_area else "point", length=length, mass=mass)


def _rms_cost(cost: Floats, masses: Floats) -> float:
    return Space(cost, masses).mean_square_cost ** 0.5 or 1.0


def _normalized_space(space: Space) -> Space:
    return Space(space.cost / _rms_cost(space.cost, space.weights), space.weights / space.mass)
