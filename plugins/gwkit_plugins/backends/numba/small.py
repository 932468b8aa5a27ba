"""Frank-Wolfe from many starts in one compiled call, for problems so small that Python would be the cost.

It follows `gwkit.solvers.frank_wolfe` step for step, with dense plans, for the square loss between symmetric costs.
"""

from typing import NamedTuple

import numpy as np

from gwkit.arrays import Floats
from gwkit.compiled import helper, kernel
from gwkit.problem import MASS_ROUNDING, Problem
from gwkit_plugins.backends.numba.costs import Costs
from gwkit_plugins.backends.numba.simplex import Arcs, flows, improve, node_masses, pouring_order, shortlist_for
from gwkit_plugins.backends.numba.tree import Nodes, Tree, planted


class _Small(NamedTuple):
    x: Floats
    y: Floats
    masses: Floats
    free: bool
    lam: float
    ceiling: float
    tolerance: float
    max_iterations: int


def best_descent(
    problem: Problem, plan: Floats, costs: Floats, tolerance: float, max_iterations: int
) -> tuple[float, Floats]:
    polytope = problem.polytope.tightened()
    small = _Small(
        problem.x.cost, problem.y.cost, node_masses(polytope), polytope.mass is None,
        float(problem.objective.mass_penalty), problem.gradient_bound, tolerance, max_iterations,
    )  # fmt: skip
    order = pouring_order(small.x @ problem.x.weights, small.y @ problem.y.weights, small.masses, small.free)
    distortion, mass, best = _best_descent(small, plan, costs, *order, shortlist_for(*plan.shape))
    return max(distortion, 0.0) + problem.penalty(mass), best


@kernel
def _best_descent(
    small: _Small, first: Floats, costs: Floats, rows: Nodes, columns: Nodes, arcs: Arcs
) -> tuple[float, float, Floats]:
    tree = planted(rows, columns, small.masses, len(first) + 1)
    best, distortion, mass = first, np.inf, 0.0
    for start in range(len(costs) + 1):
        plan = first.copy()
        if start > 0:  # shifted below zero, so that all the mass moves
            plan = _vertex(small, tree, costs[start - 1], -2 * costs[start - 1].max() - 1e-300, arcs)
        found, moved = _descend(small, tree, plan, arcs)
        if found - distortion < 2 * small.lam * _gain(mass, moved) * (mass + moved):
            best, distortion, mass = plan, found, moved
    return distortion, mass, best


@kernel
def _descend(small: _Small, tree: Tree, plan: Floats, arcs: Arcs) -> tuple[float, float]:
    """Moves `plan` to a stationary point, and returns its distortion and mass."""
    gradient = _gradient(small, plan)
    here, mass = _inner(gradient, plan) / 2, plan.sum()
    for _ in range(small.max_iterations):
        vertex = _vertex(small, tree, gradient, -min(4 * small.lam * mass, 2 * small.ceiling), arcs)
        gained, between = _gain(mass, vertex.sum()), _inner(gradient, vertex) / 2
        gap = 2 * (here - between) + 4 * small.lam * mass * gained
        if gap <= small.tolerance * here + 1e-14 * small.ceiling * max(mass, mass + gained):
            break
        ahead = _gradient(small, vertex)
        curvature = _inner(ahead, vertex) / 2 - 2 * between + here - 2 * small.lam * gained**2
        step = 1.0 if 2 * curvature <= gap else gap / (2 * curvature)
        _blend(plan, vertex, step)
        _blend(gradient, ahead, step)
        here, mass = _inner(gradient, plan) / 2, plan.sum()
    return here, mass


@kernel
def _vertex(small: _Small, tree: Tree, cost: Floats, shift: float, arcs: Arcs) -> Floats:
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
def _gradient(small: _Small, plan: Floats) -> Floats:
    n, m = plan.shape
    moved, own_x, own_y = np.zeros((n, m)), np.zeros(n), np.zeros(m)
    for row in range(n):
        for column in range(m):
            mass = plan[row, column]
            if mass != 0:
                for other in range(m):
                    moved[row, other] += mass * small.y[column, other]
                    own_y[other] += mass * small.y[column, other] ** 2
                for other in range(n):
                    own_x[other] += mass * small.x[row, other] ** 2
    gradient = np.dot(small.x, moved)
    for row in range(n):
        for column in range(m):
            gradient[row, column] = 2 * (own_x[row] + own_y[column]) - 4 * gradient[row, column]
    return gradient


@helper
def _gain(before: float, after: float) -> float:
    return 0.0 if abs(after - before) <= MASS_ROUNDING * after else after - before


@helper
def _inner(first: Floats, second: Floats) -> float:
    total = 0.0
    for row in range(len(first)):
        for column in range(first.shape[1]):
            total += first[row, column] * second[row, column]
    return total


@helper
def _blend(here: Floats, there: Floats, step: float) -> None:
    for row in range(len(here)):
        for column in range(here.shape[1]):
            here[row, column] = (1 - step) * here[row, column] + step * there[row, column]
