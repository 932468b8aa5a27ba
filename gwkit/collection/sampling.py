"""One shape, reduced to a few samples in its own units."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats, as_count, totals
from gwkit.errors import OptionError
from gwkit.geometry.body import Body
from gwkit.geometry.cleaning import clean
from gwkit.geometry.paths import distances_from
from gwkit.geometry.sampling import farthest_points, farthest_rows
from gwkit.geometry.surface import Surface
from gwkit.io.distances import as_distances, is_path, recognised_distances
from gwkit.io.objects import as_shape

_CHOICES = {"metric": ("auto", "geodesic", "euclidean", "precomputed"), "weighting": ("auto", "area", "point")}
_NODES = 2000  # that the geodesics run through


@dataclass(frozen=True)
class Sampling:
    samples: int = 128
    metric: str = "auto"
    weighting: str = "auto"
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", as_count(self.samples, "samples", at_least=2))
        object.__setattr__(self, "seed", as_count(self.seed, "seed", at_least=0))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise OptionError(f"{name} {getattr(self, name)!r} is unknown; choose from {', '.join(choices)}")


class Sampled(NamedTuple):
    """The points and the area that each sample stands for. Where there is no surface, `areas` is empty."""

    distances: Floats
    counts: Floats
    areas: Floats
    metric: str


def sampled(given: Any, name: str, sampling: Sampling) -> Sampled:
    name = os.fspath(given) if is_path(given) else name
    matrix = as_distances(given, name) if sampling.metric == "precomputed" else recognised_distances(given)
    if matrix is not None:
        rows, cell = farthest_rows(matrix.__getitem__, len(matrix), sampling.samples)
        return Sampled(_symmetric(matrix[np.ix_(rows, rows)]), totals(cell), np.empty(0), "precomputed")
    body = clean(as_shape(given, name))
    geodesic = sampling.metric == "geodesic" or (sampling.metric == "auto" and body.faces is not None)
    return _along(body, sampling) if geodesic else _across(body, sampling)


def _along(body: Body, sampling: Sampling) -> Sampled:
    surface = Surface.of(body, max(_NODES, sampling.samples), np.random.default_rng(sampling.seed))
    samples = np.arange(min(sampling.samples, len(surface.nodes)))
    rows = distances_from(surface.graph, samples)
    nearest = rows.argmin(0)
    nearest[samples] = samples
    counts, areas = totals(nearest[surface.cell]), totals(nearest, surface.weights)
    return Sampled(_symmetric(rows[:, samples]), counts, areas, "geodesic")


def _across(body: Body, sampling: Sampling) -> Sampled:
    points = body.points
    first = int(((points - points.mean(0)) ** 2).sum(1).argmax())
    samples, cell, _ = farthest_points(points, min(sampling.samples, len(points)), first)
    areas = np.empty(0) if body.faces is None else totals(cell, body.areas)
    return Sampled(cdist(points[samples], points[samples]), totals(cell), areas, "euclidean")


def _symmetric(distances: Floats) -> Floats:
    return np.add(distances, distances.T, dtype=np.float64) / 2
