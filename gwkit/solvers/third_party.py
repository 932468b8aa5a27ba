"""Runs a plugin's own algorithm, and holds its plan to the problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gwkit import registry
from gwkit.errors import GwkitError, InputError, OptionError
from gwkit.interfaces import Backend, Solver
from gwkit.problems.plans import Plan, ProductPlan
from gwkit.problems.problem import Polytope, Problem
from gwkit.results import Solution
from gwkit.solvers import starts
from gwkit.solvers.descent import descend
from gwkit.solvers.stopping import Stopping

_SLACK = 1e-6  # share of the mass that may be misplaced; iterative scaling leaves as much


@dataclass(frozen=True)
class ThirdPartySolver:
    name: str
    solver: Solver

    @classmethod
    def named(cls, name: str, options: Mapping[str, Any]) -> tuple["ThirdPartySolver", dict[str, Any]]:
        """And the options that are not its own."""
        plugin, rest, settings = registry.solvers.get(name), dict(options), {}
        for each in plugin.parameters:
            settings[each.name] = each.check(rest.pop(f"{name}.{each.name}", rest.pop(each.name, None)))
        return cls(name, plugin(settings)), rest

    def minimise(self, problem: Problem, backend: Backend, start: Plan | None, stopping: Stopping) -> Solution:
        if reason := self.solver.why_not(problem):
            raise OptionError(f"solver {self.name!r} does not apply: {reason}")
        backend = backend.for_problem(problem)
        with backend.guard(problem):
            found, converged = self.solver.minimise(
                problem, backend, start, stopping.tolerance, stopping.max_iterations
            )
        try:
            plan = starts.as_plan(
                found.toarray() if isinstance(found, ProductPlan) else found,
                (len(problem.x), len(problem.y)),
                "its plan",
            )
        except InputError as error:
            raise GwkitError(f"solver {self.name!r} failed: {error}") from None
        if (
            isinstance(plans := problem.objective.plans, Polytope)
            and _misplaced(plans, plan) > _SLACK * plans.largest_mass
        ):
            cause = f"its plan is not feasible, by a mass of {_misplaced(plans, plan):.3g}"
            raise GwkitError(f"solver {self.name!r} failed: {cause}; give it more iterations, or use another")
        measured = descend(problem, backend, starts.made_feasible(problem, backend, plan), Stopping(max_iterations=0))
        return replace(measured, converged=bool(converged))


def _misplaced(plans: Polytope, plan: Plan) -> float:
    """The mass beyond the caps, and that which is missing or too much."""
    beyond = (plan.sum(1) - plans.row_caps).clip(0).sum() + (plan.sum(0) - plans.column_caps).clip(0).sum()
    return float(beyond + (0 if plans.mass is None else abs(plan.sum() - plans.mass)))
