"""The default start for few points, and for the entropic loop: the best of a few cheap descents."""

from dataclasses import replace

import numpy as np

from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats
from gwkit.problems.plans import dense
from gwkit.problems.problem import MASS_ROUNDING, Problem
from gwkit.results import Solution
from gwkit.solvers import starts
from gwkit.solvers.descent import descend, is_tiny
from gwkit.solvers.stopping import Stopping

_SMALL = 300  # points, up to which eight more descents are cheap
_LOWERING_RATE = 2.0
_MOST_LOWERINGS = 30


def best_of_few(problem: Problem, backend: Backend, stopping: Stopping) -> Solution:
    """Never worse than the product start, which is among those tried."""
    solutions = _from_cheap_starts(problem, backend, stopping)
    if _sheds_mass(problem, min(solution.mass for solution in solutions)):
        solutions.append(by_lowering_penalty(problem, backend, stopping))
    # A huge penalty that no plan avoids rounds the distortion out of the value.
    return min(solutions, key=lambda solution: (solution.value, solution.distortion))


def _from_cheap_starts(problem: Problem, backend: Backend, stopping: Stopping) -> list[Solution]:
    first = starts.product(problem, backend)
    if is_tiny(problem):
        costs = np.concatenate([starts.eccentricity_cost(problem)[None], starts.axis_costs(problem)])
        if best := _short_cut(problem, backend, costs, stopping):
            return [best]
    # All are built before any descent, so that one too large for memory is refused at once.
    tried = [first, starts.lower_bound_transport(problem, backend)]
    if is_small(problem):
        quick = _short_cut(problem, backend, starts.axis_costs(problem), stopping)
        tried += [quick.plan] if quick else starts.along_axes(problem, backend)
    return [descend(problem, backend, start, stopping) for start in tried]


def quick_value(problem: Problem, backend: Backend, init: str, stopping: Stopping) -> float | None:
    """The value from the "product" start, or from it and the axes for "auto", if the backend has a short cut."""
    if init not in ("auto", "product") or not is_small(problem):
        return None
    costs = starts.axis_costs(problem) if init == "auto" else np.empty((0, len(problem.x), len(problem.y)))
    quick = _short_cut(problem, backend, costs, stopping)
    if quick and init == "auto" and _sheds_mass(problem, 2 * quick.mass):
        return min(quick.value, by_lowering_penalty(problem, backend, stopping).value)
    return quick.value if quick else None


def is_small(problem: Problem) -> bool:
    return max(len(problem.x), len(problem.y)) <= _SMALL and not problem.objective.eps


def _short_cut(problem: Problem, backend: Backend, costs: Floats, stopping: Stopping) -> Solution | None:
    plan = dense(starts.product(problem, backend))
    return backend.for_problem(problem).best_solution(problem, plan, costs, stopping.tolerance, stopping.max_iterations)


def _sheds_mass(problem: Problem, mass: float) -> bool:
    return problem.objective.mass_penalty > 0 and mass < starts.hard_plans(problem).largest_mass * (1 - MASS_ROUNDING)


def by_lowering_penalty(problem: Problem, backend: Backend, stopping: Stopping) -> Solution:
    """Reach a small penalty through larger ones.

    The empty plan is always stationary, and at a small penalty a diffuse start slides into it. A plan that
    is already sharp sheds only its worst pairs.
    """
    plan, lam = starts.product(problem, backend), problem.loss_bound
    rough = replace(stopping, tolerance=max(stopping.tolerance, 1e-3))
    for _ in range(_MOST_LOWERINGS):
        if lam <= problem.objective.mass_penalty:
            break
        eased = replace(problem, objective=replace(problem.objective, mass_penalty=lam))
        solution = descend(eased, backend, plan, rough)
        if solution.mass**2 == 0:
            break
        plan = solution.plan
        # Until lam nears the mean loss of the plan, nothing would be shed.
        lam = min(lam / _LOWERING_RATE, 2 * solution.distortion / solution.mass**2)
    return descend(problem, backend, plan, stopping)
