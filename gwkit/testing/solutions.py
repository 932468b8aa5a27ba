"""The check of a whole solve, which both kinds of plugin must pass."""

from collections.abc import Callable

import numpy as np

from gwkit.problems.problem import Polytope, Problem
from gwkit.results import Solution
from gwkit.testing.demands import require, require_close, require_feasible
from gwkit.testing.reference import Tensor


def check_solution(problem: Problem, solve: Callable[[], Solution], rtol: float) -> None:
    first, second = solve(), solve()
    plan = first.plan.toarray()
    if isinstance(problem.objective.plans, Polytope):
        require_feasible(plan, problem.polytope, rtol)
    require_close(first.value, Tensor(problem).value(plan), "value", rtol, float(plan.sum()) ** 2)
    same = first.value == second.value and np.array_equal(plan, second.plan.toarray())
    require(same, "determinism: a second solve gave another result")
