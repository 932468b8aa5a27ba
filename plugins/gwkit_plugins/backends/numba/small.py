"""Frank-Wolfe from many starts in one compiled call, for problems so small that Python would be the cost.

It follows `gwkit.solvers.frank_wolfe` step for step, with dense plans, for the square loss between symmetric costs.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit import Solution
from gwkit.compiled import helper, kernel
from gwkit.interfaces import MASS_ROUNDING, Floats, Problem
from gwkit_plugins.backends.numba.assignment import MOST_COLUMNS, assigned_rows
from gwkit_plugins.backends.numba.costs import NO_MATRIX, Costs
from gwkit_plugins.backends.numba.simplex import SHORT_LIST, Arcs, flows, improve
from gwkit_plugins.backends.numba.tree import Nodes, Tree, planted

_GROUPS, _BLOCK = SHORT_LIST


class _Small(NamedTuple):
    x: Floats
    y: Floats
    linear: Floats  # empty if there is none
    masses: Floats
    free: bool
    lam: float
    ceiling: float
    tolerance: float
    max_iterations: int
    unit: float  # the mass of every point if the step is an assignment, else 0
    prices: Floats


def best_solution(problem: Problem, plan: Floats, costs: Floats, tolerance: float, max_iterations: int) -> Solution:
    best, steps, converged = _run(problem, plan, costs, tolerance, max_iterations)
    history = tuple(_value(problem, *steps[at : at + 3]) for at in range(0, len(steps), 3))
    rows, columns = best.nonzero()  # SciPy takes three times as long to convert a dense array
    starts = rows.searchsorted(np.arange(len(best) + 1))
    sparse = csr_array((best[rows, columns], columns.copy(), starts), best.shape)
    return Solution(history[-1], sparse, max(steps[-3], 0.0), converged, history)


def _value(problem: Problem, distortion: float, linear: float, mass: float) -> float:
    return max(distortion, 0.0) + linear + problem.penalty(mass)


def _run(
    problem: Problem, plan: Floats, costs: Floats, tolerance: float, max_iterations: int
) -> tuple[Floats, list[float], bool]:
    polytope, swap = problem.polytope, len(problem.x) > len(problem.y)
    sides = problem.x.cost, polytope.row_caps, problem.y.cost, polytope.column_caps
    linear = NO_MATRIX if problem.linear is None else problem.linear
    if swap:  # an assignment needs the smaller side as its rows
        sides, plan, costs, linear = sides[2:] + sides[:2], plan.T, costs.transpose(0, 2, 1), linear.T
    # Plain arrays and floats only: Numba takes longer to recognise a tuple than to take a step.
    best, steps, converged = _best_descent(
        *sides, float(polytope.mass or 0), float(problem.objective.mass_penalty), float(problem.gradient_bound),
        float(tolerance), max_iterations, *map(np.ascontiguousarray, (plan, costs, linear)),
    )  # fmt: skip
    return best.T if swap else best, steps, converged


@kernel
def _best_descent(
    x: Floats, row_caps: Floats, y: Floats, column_caps: Floats, fixed_mass: float, lam: float, ceiling: float,
    tolerance: float, max_iterations: int, first: Floats, costs: Floats, linear: Floats,
) -> tuple[Floats, list[float], bool]:  # fmt: skip
    """As `_descend`. A `fixed_mass` of 0 leaves the mass free."""
    (n, m), most = first.shape, fixed_mass or min(row_caps.sum(), column_caps.sum())
    masses = np.empty(n + m + 2)
    masses[-1] = _fill_caps(row_caps, most, fixed_mass, masses[:n])
    masses[n] = _fill_caps(column_caps, most, fixed_mass, masses[n + 1 : -1])
    even = m <= MOST_COLUMNS and _all_are(row_caps, row_caps[0]) and _all_are(column_caps, row_caps[0])
    unit = row_caps[0] if even and _gain(most, n * row_caps[0]) == 0 and n <= m else 0.0
    small = _Small(x, y, linear, masses, fixed_mass == 0, lam, ceiling, tolerance, max_iterations, unit, np.zeros(m))
    rows = _by_reach(x, row_caps, masses, np.int64(0), np.inf if small.free else -np.inf)
    tree = planted(rows, _by_reach(y, column_caps, masses, n + 1, np.inf), masses, n + 1)
    room = (_GROUPS + 1) * m + n + 1
    arcs = Arcs(_GROUPS, _BLOCK, np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room))

    best, steps, converged = _descend(small, tree, first.copy(), arcs)
    for cost in costs:  # shifted below zero, so that all the mass moves
        plan, other, ended = _descend(small, tree, _vertex(small, tree, cost, -2 * cost.max() - 1e-300, arcs), arcs)
        saved = 2 * small.lam * _gain(steps[-1], other[-1]) * (steps[-1] + other[-1])
        if other[-3] + other[-2] - steps[-3] - steps[-2] < saved:
            best, steps, converged = plan, other, ended
    return best, steps, converged


@helper
def _fill_caps(caps: Floats, most: float, fixed_mass: float, masses: Floats) -> float:
    """As `Polytope.tightened`; returns `Polytope.spare`."""
    total = 0.0
    for node in range(len(caps)):
        masses[node] = min(caps[node], most)
        total += masses[node]
    return total - fixed_mass if total - fixed_mass > MASS_ROUNDING * total else 0.0


@kernel
def _by_reach(cost: Floats, caps: Floats, masses: Floats, first: Any, dummy_key: float) -> Nodes:
    """One side's nodes that have mass, in the order that is optimal for the product start."""
    keys, order, count = np.full(len(caps) + 1, dummy_key), np.empty(len(caps) + 1, np.uint32), 0
    for node in range(len(keys)):
        if node < len(caps):
            keys[node] = _dot(cost[node], caps)
        if masses[first + node] > 0:
            place = count
            while place > 0 and keys[order[place - 1] - first] > keys[node]:
                order[place] = order[place - 1]
                place -= 1
            order[place], count = first + node, count + 1
    return order[:count]


@kernel
def _descend(small: _Small, tree: Tree, plan: Floats, arcs: Arcs) -> tuple[Floats, list[float], bool]:
    """The last plan; the distortion, the linear term and the mass of each plan in turn; and whether it converged."""
    gradient, mass, linear = _gradient(small, plan), _total(plan.ravel()), _inner(small.linear, plan)
    here = (_inner(gradient, plan) - linear) / 2
    steps = [here, linear, mass]
    for _ in range(small.max_iterations):
        vertex = _vertex(small, tree, gradient, -min(4 * small.lam * mass, 2 * small.ceiling), arcs)
        moved, its_linear = _total(vertex.ravel()), _inner(small.linear, vertex)
        gained, between = _gain(mass, moved), (_inner(gradient, vertex) - its_linear) / 2
        gap = 2 * (here - between) + linear - its_linear + 4 * small.lam * mass * gained
        if gap <= small.tolerance * (here + abs(linear)) + 1e-14 * small.ceiling * max(mass, moved):
            return plan, steps, True
        ahead = _gradient(small, vertex)
        there = (_inner(ahead, vertex) - its_linear) / 2
        curvature = there - 2 * between + here - 2 * small.lam * gained**2
        if 2 * curvature <= gap:
            plan, gradient, here, linear, mass = vertex, ahead, there, its_linear, moved
        else:
            step = gap / (2 * curvature)
            _blend(plan, vertex, step)
            _blend(gradient, ahead, step)
            linear, mass = linear + step * (its_linear - linear), mass + step * (moved - mass)
            here = (_inner(gradient, plan) - linear) / 2
        steps.append(here)
        steps.append(linear)
        steps.append(mass)
    return plan, steps, False


@kernel
def _vertex(small: _Small, tree: Tree, cost: Floats, shift: float, arcs: Arcs) -> Floats:
    if small.unit:
        return _assignment(small, cost, shift)
    n, m = cost.shape
    costs = Costs(cost, np.empty((n, 0)), np.empty((0, m)), np.full(n, shift), np.zeros(m))
    rows, columns = np.flatnonzero(small.masses[:n]), small.masses[n + 1 : -1] > 0
    while improve(tree, costs, rows, columns, small.masses, small.free, arcs):
        pass
    vertex = np.zeros((n, m))
    sources, targets, moved = flows(tree, small.masses)
    for entry in range(len(moved)):
        vertex[sources[entry], targets[entry]] = moved[entry]
    return vertex


@kernel
def _assignment(small: _Small, cost: Floats, shift: float) -> Floats:
    """Where mass is free, a pair that would cost anything counts as costing nothing, and is then left out."""
    n, m = cost.shape
    limit, work = -shift if small.free else np.inf, np.empty((n, m))
    floor = min(cost.min(), 0.0) if small.linear.size else 0.0
    for row in range(n):
        for column in range(m):
            work[row, column] = max(min(cost[row, column], limit) - floor, 0.0)
    holder = assigned_rows(work, small.prices if n == m else np.zeros(m))
    vertex = np.zeros((n, m))
    for column in range(m):
        if holder[column] >= 0 and cost[holder[column], column] < limit:
            vertex[holder[column], column] = small.unit
    return vertex


@helper
def _all_are(values: Floats, wanted: float) -> bool:
    for value in values:  # noqa: SIM110  Numba compiles no generator
        if value != wanted:
            return False
    return True


@kernel
def _gradient(small: _Small, plan: Floats) -> Floats:
    n, m = plan.shape
    sent, received, own_y = np.zeros(n), np.zeros(m), np.empty(m)
    for row in range(n):
        sent[row] = _total(plan[row])
        for column in range(m):
            received[column] += plan[row, column]
    for column in range(m):
        own_y[column] = _square_dot(small.y[column], received)
    gradient = np.dot(small.x, np.dot(plan, small.y))
    for row in range(n):
        own_x = _square_dot(small.x[row], sent)
        for column in range(m):
            gradient[row, column] = 2 * (own_x + own_y[column]) - 4 * gradient[row, column]
        for column in range(small.linear.shape[1]):
            gradient[row, column] += small.linear[row, column]
    return gradient


@helper
def _gain(before: float, after: float) -> float:
    return 0.0 if abs(after - before) <= MASS_ROUNDING * after else after - before


@kernel
def _inner(first: Floats, second: Floats) -> float:
    return _dot(first.ravel(), second.ravel())


@helper
def _total(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@helper
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@helper
def _square_dot(costs: Floats, masses: Floats) -> float:
    total = 0.0
    for index in range(len(costs)):
        total += costs[index] * costs[index] * masses[index]
    return total


@helper
def _blend(here: Floats, there: Floats, step: float) -> None:
    for row in range(len(here)):
        for column in range(here.shape[1]):
            here[row, column] = (1 - step) * here[row, column] + step * there[row, column]
