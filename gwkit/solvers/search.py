"""`init="search"`: descend from every placement that the costs allow, on coarse samples first."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from gwkit.arrays import Floats, Indices, totals
from gwkit.interfaces import Backend
from gwkit.problem import Polytope, Problem
from gwkit.results import Solution
from gwkit.solvers import starts
from gwkit.solvers.auto import best_of_few
from gwkit.solvers.descent import descend
from gwkit.solvers.placing import MOST_SITES, Distances, Leeway, distinct, misfits, patches, place
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

Builder = Callable[[Space, Space, Floats | None], Problem]
"""States the same discrepancy between other spaces."""

_COARSE = 200
_SITES = 500
_FINALISTS = 3
_UNLIKE, _LOOSE, _EXACT = Leeway(2.0, 0.0), Leeway(0.03, 0.08), Leeway(0.001, 0.0)


@dataclass(frozen=True, eq=False)
class _Sampled:
    """A space's points in farthest-point order, with distances from the first of them to all, in units of its size."""

    space: Space
    order: Indices
    rows: Floats

    @classmethod
    def of(cls, space: Space, power: float, unit: float) -> "_Sampled":
        count = min(len(space), MOST_SITES if len(space) <= MOST_SITES else _SITES)
        order, rows = np.empty(count, np.int64), np.empty((count, len(space)), np.float32)
        nearest = space.cost_rows(np.array([space.weights.argmax()]))[0].copy()
        for rank in range(count):
            order[rank] = nearest.argmax()
            rows[rank] = (space.cost_rows(order[rank : rank + 1])[0] / unit) ** (1 / power)
            nearest = np.minimum(nearest, rows[rank]) if rank else rows[0].copy()
            nearest[order[rank]] = -1
        return cls(space, order, rows)

    def among(self, ranks: Indices) -> Distances:
        block = np.ascontiguousarray(self.rows[np.ix_(ranks, self.order[ranks])])
        return Distances(block, block)

    def first(self, count: int) -> Indices:
        return np.arange(min(count, len(self.order)))

    def coarse(self) -> Space:
        ranks = self.first(_COARSE)
        cell = self.rows[ranks].argmin(0)
        cell[self.order[ranks]] = ranks
        return self.space.take(self.order[ranks], totals(cell, self.space.weights))


@dataclass(frozen=True, eq=False)
class _Guess:
    """Some samples of x and of y that go together, by rank, and the share of the mass to start them off with."""

    x: Indices
    y: Indices
    share: float = 1.0
    leeway: Leeway = _LOOSE


def best_of_many(problem: Problem, build: Builder, backend: Backend, stopping: Stopping) -> Solution:
    """Never worse than `best_of_few`, which is among those tried."""
    power = problem.x.power if problem.x.power and problem.x.power == problem.y.power else 1.0
    unit = (3**power * min(problem.x.mean_square_cost, problem.y.mean_square_cost)) ** 0.5 or 1.0
    x, y = (_Sampled.of(space, power, max(unit, 1e-9 * space.cost_bound)) for space in (problem.x, problem.y))
    x_points, y_points = x.order[:_COARSE], y.order[:_COARSE]
    linear = None if problem.linear is None else problem.linear[np.ix_(x_points, y_points)]
    coarse = build(x.coarse(), y.coarse(), linear)

    def descended(stage: Problem, guess: _Guess, points: tuple[Indices | slice, ...], effort: Stopping) -> Solution:
        own, theirs = x.rows[guess.x][:, points[0]], y.rows[guess.y][:, points[1]]
        cost = misfits(Distances(own, own), Distances(theirs, theirs), guess.leeway).astype(np.float64)
        plans = starts.hard_plans(stage)
        seed = backend.transport(Polytope(plans.row_caps, plans.column_caps, guess.share * plans.largest_mass))
        return descend(stage, backend, starts.made_feasible(stage, backend, seed(backend.to_device(cost))), effort)

    def holds(guess: _Guess) -> bool:
        return bool(np.median(np.abs(x.among(guess.x).low - y.among(guess.y).low)) < _EXACT.fixed / 4)

    loose, exact = _guesses(x, y)
    rough = replace(stopping, tolerance=max(stopping.tolerance, 1e-3), max_iterations=min(stopping.max_iterations, 50))
    trials = sorted((descended(coarse, guess, (x_points, y_points), rough) for guess in loose), key=lambda s: s.value)
    values = np.array([trial.value for trial in trials])
    fresh = np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-9 * np.abs(values))[:_FINALISTS]
    finalists = [_from_plan(trials[index], coarse) for index in fresh if trials[index].mass > 0]
    solutions = [
        descended(problem, guess, (slice(None),) * 2, stopping) for guess in (*finalists, *filter(holds, exact))
    ]
    return min([best_of_few(problem, backend, stopping), *solutions], key=lambda solution: solution.value)


def _guesses(x: _Sampled, y: _Sampled) -> tuple[list[_Guess], list[_Guess]]:
    """Loose placements of the lighter space and of its patches; and exact ones, in case the two share points."""
    swapped = (x.space.mass, len(x.space)) > (y.space.mass * (1 + 1e-9), len(y.space))
    guest, host = (y, x) if swapped else (x, y)

    def guess(points: Indices, sites: Indices, share: float, leeway: Leeway) -> _Guess:
        return _Guess(sites, points, share, leeway) if swapped else _Guess(points, sites, share, leeway)

    def placed(points: Indices, sites: int, leeway: Leeway, count: int, share: float) -> list[_Guess]:
        between = host.among(host.first(sites))
        places = place(guest.among(points), between, leeway, max(2000, 2 * len(between.low)))
        chosen = places[distinct(places, between.low, 2 * leeway.fixed, count)]
        return [guess(points, row, share, leeway) for row in chosen]

    loose = placed(guest.first(20), _SITES, _LOOSE, 24, 1.0)
    around = patches(guest.among(guest.first(_COARSE)).low, 6, 0.4, 12)
    loose += [each for points in around for each in placed(points, _SITES, _LOOSE, 4, 0.5)]
    # Between unlike spaces no distances agree, so also try two extremities of one on any of the other's.
    for sites in permutations(host.first(6), min(2, len(guest.order), len(host.order))):
        loose.append(guess(guest.first(len(sites)), np.array(sites), 1.0, _UNLIKE))
    exact = placed(guest.first(10), MOST_SITES, _EXACT, 1, 1.0)
    return loose, exact + [each for points in around for each in placed(points, _SITES, _EXACT, 1, 0.25)]


def _from_plan(solution: Solution, coarse: Problem) -> _Guess:
    plan = solution.plan.toarray()
    moved = plan.sum(1) / coarse.x.weights
    kept = np.flatnonzero(moved >= 0.5 * moved.max())
    return _Guess(kept, plan[kept].argmax(1), min(1.0, solution.mass / starts.hard_plans(coarse).largest_mass))
