"""One shape, reduced to a few samples in its own units."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gwkit.errors import OptionError
from gwkit.geometry.cleaning import clean
from gwkit.geometry.sampled import SampledShape
from gwkit.geometry.subdivision import with_points_on_faces
from gwkit.io.distances import as_distances, is_path, recognised_distances
from gwkit.io.objects import as_shape
from gwkit.numerics.arrays import Floats, as_count, totals

_CHOICES = {"metric": ("auto", "geodesic", "euclidean", "precomputed"), "weighting": ("auto", "area", "point")}
_NODES = 2000  # that the geodesics run through


@dataclass(frozen=True)
class Sampling:
    samples: int = 128
    metric: str = "auto"
    weighting: str = "auto"
    seed: int = 0
    normalize: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", as_count(self.samples, "samples", at_least=2))
        object.__setattr__(self, "seed", as_count(self.seed, "seed", at_least=0))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise OptionError(f"{name} {getattr(self, name)!r} is unknown; choose from {', '.join(choices)}")


class LibraryEntry(NamedTuple):
    """What a cache keeps of a sampled shape. Where there is no surface, `areas` is empty."""

    distances: Floats
    counts: Floats
    areas: Floats
    metric: str


def library_entry(given: Any, name: str, sampling: Sampling) -> LibraryEntry:
    name, count = os.fspath(given) if is_path(given) else name, sampling.samples
    matrix = as_distances(given, name) if sampling.metric == "precomputed" else recognised_distances(given, name)
    if matrix is not None:
        first = _first(matrix.sum(1), sampling.seed)
        return _entry(SampledShape.from_rows(matrix.__getitem__, len(matrix), count, count, first), None, "precomputed")
    cleaned = clean(as_shape(given, name))
    shape, vertices = with_points_on_faces(cleaned), len(cleaned.points)
    centre = np.average(cleaned.points, 0, cleaned.masses)
    first = _first(((cleaned.points - centre) ** 2).sum(1), sampling.seed)
    if sampling.metric == "geodesic" or (sampling.metric == "auto" and shape.faces is not None):
        sampled = SampledShape.geodesic(shape, max(_NODES, count), count, first)
        return _entry(sampled, sampled.masses(sampled.samples), "geodesic", vertices)
    sampled = SampledShape.euclidean(shape.points, count, count, first)
    return _entry(sampled, None if shape.faces is None else totals(sampled.cell, shape.areas), "euclidean", vertices)


def _first(remoteness: Floats, seed: int) -> int:
    """The first sample, chosen by its rank, so that neither the points' order nor their placement has a say."""
    rank = np.random.default_rng(seed).integers(len(remoteness)) if seed else 0
    return int(np.argsort(-remoteness, kind="stable")[rank])


def _entry(sampled: SampledShape, areas: Floats | None, metric: str, vertices: int | None = None) -> LibraryEntry:
    """Only the first so many `vertices` are the file's own, and count as points."""
    distances = sampled.distances.high[:, : sampled.samples]
    counts = totals(sampled.nearest_samples(sampled.samples)[sampled.cell[:vertices]], None, sampled.samples)
    symmetric = np.add(distances, distances.T, dtype=np.float64) / 2
    return LibraryEntry(symmetric, counts, np.empty(0) if areas is None else areas, metric)
