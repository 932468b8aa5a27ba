"""Starts from placing a few points of one space on the other, so that their costs agree."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from gwkit.geometry.sampled import SampledShape
from gwkit.geometry.size import size_from_distances
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.problem import Problem
from gwkit.solvers.anchors import Anchors
from gwkit.solvers.beam_search import MOST_SITES, Tolerance, distinct, patches, place
from gwkit.space import Space

_BEAM_WIDTH = 500
_PATCHED = 200  # samples among which patches are chosen
_SITES = 500  # on which a patch is placed exactly
# In sizes: for spaces that have nothing in common, that are alike, and that share points.
_UNLIKE, _LOOSE, _EXACT = Tolerance(2.0, 0.0), Tolerance(0.03, 0.08), Tolerance(0.001, 0.0)


class Placer:
    """For spaces of at most `MOST_SITES` points. The lighter one is placed on the other."""

    def __init__(self, problem: Problem) -> None:
        self.x, self.y = x, y = _sampled(problem)
        self._swapped = (x.area, len(x.nodes)) > (y.area * (1 + 1e-9), len(y.nodes))
        self._moving, self._fixed = (y, x) if self._swapped else (x, y)
        self._patches = patches(self._moving.distances.among(slice(_PATCHED)).low[:, :_PATCHED], 6, 0.4, 12)

    def cost(
        self, start: Anchors, rows: Indices | slice = slice(None), columns: Indices | slice = slice(None)
    ) -> Floats:
        """How badly each of some points of x fits each of some of y."""
        return start.cost(self.x, self.y, self.x.cell[rows], self.y.cell[columns]).astype(np.float64)

    def loose(self) -> list[Anchors]:
        """Of the whole space and of its patches."""
        starts = self._placed(_first(self._moving, 20), _LOOSE, count=24, share=1.0)
        starts += [each for points in self._patches for each in self._placed(points, _LOOSE, count=4, share=0.5)]
        # Between unlike spaces no distances agree, so also try two extremities of one on any of the other's.
        for sites in permutations(_first(self._fixed, 6), min(2, self._moving.samples, self._fixed.samples)):
            starts.append(self._start(_first(self._moving, len(sites)), np.array(sites), _UNLIKE, 1.0))
        return starts

    def exact(self) -> list[Anchors]:
        """None, unless the two spaces share points."""

        def holds(start: Anchors) -> bool:
            gaps = self.x.distances.among(start.moving).low - self.y.distances.among(start.fixed).low
            return bool(np.median(np.abs(gaps)) < _EXACT.fixed / 4)

        whole = self._placed(_first(self._moving, 10), _EXACT, count=1, share=1.0, sites=MOST_SITES)
        parts = (each for points in self._patches for each in self._placed(points, _EXACT, count=1, share=0.25))
        return list(filter(holds, (*whole, *parts)))

    def _placed(
        self, points: Indices, tolerance: Tolerance, count: int, share: float, sites: int = _SITES
    ) -> list[Anchors]:
        between = self._fixed.distances.among(slice(sites))
        places = place(self._moving.distances.among(points), between, tolerance, max(_BEAM_WIDTH, 2 * len(between.low)))
        chosen = places[distinct(places, between.low, 2 * tolerance.fixed, count)]
        return [self._start(points, row, tolerance, share) for row in chosen]

    def _start(self, points: Indices, sites: Indices, tolerance: Tolerance, share: float) -> Anchors:
        return Anchors(sites, points, tolerance, share) if self._swapped else Anchors(points, sites, tolerance, share)


def _first(shape: SampledShape, count: int) -> Indices:
    return np.arange(min(count, shape.samples))


def _sampled(problem: Problem) -> tuple[SampledShape, SampledShape]:
    """Every point is a node, and distances are in units of the smaller space's size."""
    power = problem.x.power if problem.x.power and problem.x.power == problem.y.power else 1.0
    size = size_from_distances(min(problem.x.mean_square_cost, problem.y.mean_square_cost) ** (1 / power))

    def sampled(space: Space) -> SampledShape:
        unit = max(size**power, 1e-9 * space.cost_bound)

        def row(point: int) -> Floats:
            return ((space.cost_rows(np.array([point]))[0] / unit) ** (1 / power)).astype(np.float32)

        shape = SampledShape.from_rows(row, len(space), len(space), len(space))
        return replace(shape, areas=space.weights[shape.nodes])

    return sampled(problem.x), sampled(problem.y)
