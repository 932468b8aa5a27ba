"""One descent from one start."""

from gwkit.interfaces import Backend
from gwkit.problems.plans import Plan
from gwkit.problems.problem import Problem
from gwkit.results import Solution
from gwkit.solvers.entropic import entropic_descent
from gwkit.solvers.frank_wolfe import frank_wolfe
from gwkit.solvers.stopping import Stopping


def descend(problem: Problem, backend: Backend, start: Plan, stopping: Stopping) -> Solution:
    loop = entropic_descent if problem.objective.eps > 0 else frank_wolfe
    backend = backend.for_problem(problem)
    with backend.guard(problem):
        return loop(problem, backend, start, stopping)
