"""From the caller's items to spaces that share one metric, one scale and one unit of mass."""

import os
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gwkit import progress, threads
from gwkit.collection.cache import Cache
from gwkit.collection.sampling import LibraryEntry, Sampling, library_entry
from gwkit.errors import GwkitWarning, InputError
from gwkit.io.distances import is_path
from gwkit.io.folders import shape_files
from gwkit.space import Space


@dataclass(frozen=True, eq=False)
class Library:
    """The items that could be read.

    Attributes:
        skipped: why each of a folder's other files could not.
        units: the metric and weighting, and the length and mass that count as 1. Empty for given spaces.
        query: a further space in these units, which has no say in them.
    """

    names: list[str]
    spaces: list[Space]
    skipped: dict[str, str] = field(default_factory=dict)
    units: dict[str, Any] = field(default_factory=dict)
    query: Space | None = None


def prepared(items: Any, sampling: Sampling, query: Any = None, cache: Cache | None = None) -> Library:
    """A folder's unreadable files are skipped. In a list they are an error, since its rows would shift."""
    given: list[Any] = shape_files(items) if is_path(items) else _listed(items)
    names = [Path(item).name if is_path(item) else f"item {index}" for index, item in enumerate(given)]
    are_spaces = [isinstance(item, Space) for item in (given if query is None else [*given, query])]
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
    skipped = _reported(names, found, tolerated=is_path(items))
    kept = [each for each in found if isinstance(each, LibraryEntry)]
    if not kept:
        raise InputError(f"{os.fspath(items)}: none of its files can be read; correct them or give another folder")
    cache.save()
    spaces, units = _in_shared_units(kept, asked, sampling.weighting)
    names = [name for name in names if name not in skipped]
    return Library(names, spaces[: len(kept)], skipped, units, spaces[-1] if asked else None)


def _listed(items: Any) -> list[Any]:
    try:
        given = list(items)
    except TypeError:
        raise InputError(f"items is a {type(items).__name__}; give a folder, or a list of shapes or spaces") from None
    if not given:
        raise InputError("there are no items; give at least one shape or space")
    return given


def _sample_all(
    given: list[Any], names: list[str], sampling: Sampling, cache: Cache
) -> list[LibraryEntry | InputError]:
    def attempt(index: int) -> LibraryEntry | InputError:
        try:
            return cache.entry(given[index], names[index], sampling)
        except InputError as error:
            return error

    found: list[LibraryEntry | InputError] = []
    for band in threads.bands(len(given), 4 * threads.count()):
        progress.report("Preparing shapes", band.start, len(given))
        found += threads.spread(attempt, range(band.start, band.stop))
    return found


def _reported(names: list[str], found: list[LibraryEntry | InputError], tolerated: bool) -> dict[str, str]:
    skipped = {}
    for name, each in zip(names, found, strict=True):
        if isinstance(each, InputError):
            if not tolerated:
                raise each
            skipped[name] = str(each)
            warnings.warn(f"skipped {each}", GwkitWarning, stacklevel=2)
    return skipped


def _in_shared_units(
    kept: list[LibraryEntry], asked: list[LibraryEntry], weighting: str
) -> tuple[list[Space], dict[str, Any]]:
    """The largest distance among those kept becomes 1, and so does their median mass."""
    every = [*kept, *asked]
    have_areas = all(len(each.areas) for each in every)
    if weighting == "area" and not have_areas:
        raise InputError("weighting 'area' needs surfaces; use the metric 'geodesic' for clouds, or weighting 'point'")
    by_area = have_areas and weighting != "point"
    masses = [each.areas if by_area else each.counts for each in every]
    length = max(float(each.distances.max()) for each in kept) or 1.0
    mass = float(np.median([weights.sum() for weights in masses[: len(kept)]])) or 1.0
    spaces = [Space(each.distances / length, weights / mass) for each, weights in zip(every, masses, strict=True)]
    return spaces, dict(metric=kept[0].metric, weighting="area" if by_area else "point", length=length, mass=mass)
