"""The default start: the best of a few cheap descents."""

from dataclasses import replace

from gwkit.interfaces import Backend
from gwkit.problem import MASS_ROUNDING, Problem
from gwkit.results import Solution
from gwkit.solvers import starts
from gwkit.solvers.descent import descend
from gwkit.solvers.stopping import Stopping

_LOWERING_RATE = 2.0
_MOST_LOWERINGS = 30


def best_of_few(problem: Problem, backend: Backend, stopping: Stopping) -> Solution:
    """Never worse than the product start, which is among those tried."""
    # Both are built before any descent, so that one too large for memory is refused at once.
    tried = starts.product(problem, backend), starts.lower_bound_transport(problem, backend)
    solutions = [descend(problem, backend, start, stopping) for start in tried]
    full = starts.hard_plans(problem).largest_mass * (1 - MASS_ROUNDING)
    if problem.objective.mass_penalty > 0 and min(solution.mass for solution in solutions) < full:
        solutions.append(by_lowering_penalty(problem, backend, stopping))
    # A huge penalty that no plan avoids rounds the distortion out of the value.
    return min(solutions, key=lambda solution: (solution.value, solution.distortion))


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
