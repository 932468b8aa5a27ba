"""One descent from one start."""

import numpy as np

from gwkit.interfaces import Backend
from gwkit.problems.plans import Plan, dense
from gwkit.problems.problem import Problem
from gwkit.results import Solution
from gwkit.solvers.entropic import entropic_descent
from gwkit.solvers.frank_wolfe import frank_wolfe
from gwkit.solvers.stopping import Stopping

_TINY = 128  # points a side, up to which Python's share of a step outweighs the arithmetic


def is_tiny(problem: Problem) -> bool:
    return max(len(problem.x), len(problem.y)) <= _TINY and problem.has_frank_wolfe_form


def descend(problem: Problem, backend: Backend, start: Plan, stopping: Stopping) -> Solution:
    backend = backend.for_problem(problem)
    if is_tiny(problem) and not _has_ties(problem):
        no_others = np.empty((0, len(problem.x), len(problem.y)))
        if found := backend.best_solution(
            problem, dense(start), no_others, stopping.tolerance, stopping.max_iterations
        ):
            return found
    loop = entropic_descent if problem.objective.eps > 0 else frank_wolfe
    with backend.guard(problem):
        return loop(problem, backend, start, stopping)


def _has_ties(problem: Problem) -> bool:
    """As hops in a graph have. A short cut may then pick another of equal vertices, and so end at another minimum."""
    lines = (
        (problem.x.cost[0], problem.y.cost[0]) if problem.linear is None else (problem.linear[0], problem.linear.T[0])
    )
    return any(len(set(line.tolist())) < len(line) for line in lines)
