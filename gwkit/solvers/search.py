"""`init="search"`: descend from every placement that the costs allow, on coarse samples first."""

from collections.abc import Callable
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gwkit.geometry.sampled import SampledShape
from gwkit.geometry.size import size_from_distances
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.problems.problem import Polytope, Problem
from gwkit.results import Solution
from gwkit.solvers import starts
from gwkit.solvers.auto import best_of_few
from gwkit.solvers.beam_search import MOST_SITES, Tolerance, distinct, patches, place
from gwkit.solvers.descent import descend
from gwkit.solvers.multi_start import MultiStartSearch, Start, anchors_of
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

Builder = Callable[[Space, Space, Floats | None], Problem]
"""States the same discrepancy between other spaces."""

_COARSE, _SITES = 200, 500  # samples: for the first descents, and to place points on
_FINALISTS = 3
_BEAM_WIDTH = 2000
_ROUGH = Stopping(1e-3, 50)  # enough to rank the starts
# In sizes: for spaces that have nothing in common, that are alike, and that share points.
_UNLIKE, _LOOSE, _EXACT = Tolerance(2.0, 0.0), Tolerance(0.03, 0.08), Tolerance(0.001, 0.0)


class _Minimum(NamedTuple):
    solution: Solution
    loss: float
    partner: Indices
    kept: Mask


def best_of_many(problem: Problem, build: Builder, backend: Backend, stopping: Stopping) -> Solution:
    """Never worse than `best_of_few`, which is among those tried."""
    x, y = _sampled(problem)
    rows, columns = x.nodes[:_COARSE], y.nodes[:_COARSE]
    linear = None if problem.linear is None else problem.linear[np.ix_(rows, columns)]
    coarse = build(problem.x.take(rows, x.masses(len(rows))), problem.y.take(columns, y.masses(len(columns))), linear)
    rough = Stopping(max(stopping.tolerance, _ROUGH.tolerance), min(stopping.max_iterations, _ROUGH.max_iterations))

    def on_samples(start: Start) -> _Minimum:
        return _descended(coarse, backend, start.cost(x, y, slice(_COARSE), slice(_COARSE)), start.share, rough)

    def on_all(start: Start) -> _Minimum:
        return _descended(problem, backend, start.cost(x, y, x.cell, y.cell), start.share, stopping)

    def continued(minimum: _Minimum) -> _Minimum:
        share = min(1.0, minimum.solution.mass / starts.hard_plans(coarse).largest_mass)
        return on_all(Start(*anchors_of(minimum), _LOOSE, share or 1.0))

    loose, exact = _starts(x, y)
    minima = [*MultiStartSearch(y, on_samples, continued, _FINALISTS).run(loose), *map(on_all, exact)]
    solutions = [best_of_few(problem, backend, stopping), *(minimum.solution for minimum in minima)]
    return min(solutions, key=lambda solution: solution.value)


def _sampled(problem: Problem) -> tuple[SampledShape, SampledShape]:
    """Every point is a node, and distances are in units of the smaller space's size."""
    power = problem.x.power if problem.x.power and problem.x.power == problem.y.power else 1.0
    size = size_from_distances(min(problem.x.mean_square_cost, problem.y.mean_square_cost) ** (1 / power))

    def sampled(space: Space) -> SampledShape:
        unit = max(size**power, 1e-9 * space.cost_bound)

        def row(point: int) -> Floats:
            return ((space.cost_rows(np.array([point]))[0] / unit) ** (1 / power)).astype(np.float32)

        shape = SampledShape.from_rows(row, len(space), len(space), MOST_SITES if len(space) <= MOST_SITES else _SITES)
        return replace(shape, areas=space.weights[shape.nodes])

    return sampled(problem.x), sampled(problem.y)


def _descended(problem: Problem, backend: Backend, cost: Floats, share: float, stopping: Stopping) -> _Minimum:
    plans = starts.hard_plans(problem)
    transport = backend.transport(Polytope(plans.row_caps, plans.column_caps, share * plans.largest_mass))
    seed = transport(backend.to_device(cost.astype(np.float64)))
    solution = descend(problem, backend, starts.made_feasible(problem, backend, seed), stopping)
    moved = solution.plan.sum(1) / problem.x.weights
    return _Minimum(solution, solution.value, np.ravel(solution.plan.argmax(axis=1)), moved > moved.max() / 2)


def _starts(x: SampledShape, y: SampledShape) -> tuple[list[Start], list[Start]]:
    """Loose placements of the lighter space and of its patches; and exact ones, if the two share points."""
    swapped = (x.area, len(x.nodes)) > (y.area * (1 + 1e-9), len(y.nodes))
    moving, fixed = (y, x) if swapped else (x, y)

    def start(points: Indices, sites: Indices, tolerance: Tolerance, share: float) -> Start:
        return Start(sites, points, tolerance, share) if swapped else Start(points, sites, tolerance, share)

    def placed(points: Indices, tolerance: Tolerance, *, sites: int = _SITES, count: int, share: float) -> list[Start]:
        between = fixed.distances.among(first(fixed, sites))
        places = place(moving.distances.among(points), between, tolerance, max(_BEAM_WIDTH, 2 * len(between.low)))
        chosen = places[distinct(places, between.low, 2 * tolerance.fixed, count)]
        return [start(points, row, tolerance, share) for row in chosen]

    def first(shape: SampledShape, count: int) -> Indices:
        return np.arange(min(count, shape.samples))

    def holds(each: Start) -> bool:
        gaps = x.distances.among(each.moving).low - y.distances.among(each.fixed).low
        return bool(np.median(np.abs(gaps)) < _EXACT.fixed / 4)

    around = patches(moving.distances.among(first(moving, _COARSE)).low, count=6, share=0.4, size=12)
    loose = placed(first(moving, 20), _LOOSE, count=24, share=1.0)
    loose += [each for points in around for each in placed(points, _LOOSE, count=4, share=0.5)]
    # Between unlike spaces no distances agree, so also try two extremities of one on any of the other's.
    for sites in permutations(first(fixed, 6), min(2, moving.samples, fixed.samples)):
        loose.append(start(first(moving, len(sites)), np.array(sites), _UNLIKE, 1.0))
    exact = placed(first(moving, 10), _EXACT, sites=MOST_SITES, count=1, share=1.0)
    exact += [each for points in around for each in placed(points, _EXACT, count=1, share=0.25)]
    return loose, list(filter(holds, exact))
