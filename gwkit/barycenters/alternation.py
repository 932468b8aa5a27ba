"""The barycenter's cost matrix: update it in closed form, descend each plan, and repeat (Peyre et al.; Bai et al.)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.errors import OptionError
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats
from gwkit.problems.losses import SQUARE, Loss
from gwkit.problems.plans import Plan
from gwkit.problems.problem import Problem
from gwkit.results import Solution
from gwkit.solvers.frank_wolfe import frank_wolfe
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space


class Average(NamedTuple):
    """A barycenter's costs. `support` is the mass behind each entry; where it is 0, so is the cost."""

    cost: Floats
    support: Floats
    history: tuple[float, ...]
    converged: bool


def averaged(spaces: Sequence[Space], plans: Sequence[Plan], shares: Floats, loss: Loss) -> tuple[Floats, Floats]:
    """The cost matrix that is best for fixed plans, and its denominator.

    C = sum(share * plan Cy plan^T) / sum(share * m m^T), with m the plan's row sums and 0 / 0 = 0.
    Under the KL loss the same holds for the logarithms.
    """
    count = len(plans[0].sum(1))
    total, support = np.zeros((2, count, count))
    for space, plan, share in zip(spaces, plans, shares, strict=True):
        if share > 0:
            assert loss.split is not None
            total += share * (plan @ (plan @ loss.split.cross_y(space.cost)).T).T
            support += np.outer(share * plan.sum(1), plan.sum(1))
    cost = np.divide(total, support, out=total, where=support > 0)
    return (cost if loss == SQUARE else np.exp(cost) * (support > 0)), support


@dataclass(eq=False)
class Alternation:
    """Keeps each input's plan and simplex basis, from round to round and from one barycenter to the next.

    Each problem has the barycenter's support as its x; only its costs are replaced.
    """

    problems: list[Problem]
    plans: list[Plan]
    backend: Backend
    stopping: Stopping

    def __post_init__(self) -> None:
        self._backends = [self.backend.for_problem(problem) for problem in self.problems]
        self._transports = [
            backend.transport(problem.polytope) for backend, problem in zip(self._backends, self.problems, strict=True)
        ]

    def run(self, shares: Floats) -> Average:
        spaces, first = [problem.y for problem in self.problems], self.problems[0]
        history: list[float] = []
        converged = False
        while not converged and len(history) < self.stopping.max_iterations:
            cost, support = averaged(spaces, self.plans, shares, first.loss)
            centre, active = Space(cost, first.x.weights), np.flatnonzero(shares)
            solutions = threads.spread(partial(self._descend, centre), active)
            history.append(float(shares[active] @ [solution.value for solution in solutions]))
            gain = shares[active] @ [solution.history[0] - solution.value for solution in solutions]
            distortion = shares[active] @ [solution.distortion for solution in solutions]
            converged = bool(gain <= self.stopping.tolerance * distortion)
        return Average(cost, support, tuple(history), converged)

    def _descend(self, centre: Space, index: int) -> Solution:
        problem, effort = replace(self.problems[index], x=centre), Stopping(self.stopping.tolerance, 20)
        backend = self._backends[index]
        with backend.guard(problem):
            solution = frank_wolfe(problem, backend, self.plans[index], effort, self._transports[index])
        self.plans[index] = solution.plan
        return solution


def require_closed_form(problem: Problem, method: str) -> None:
    if not problem.has_frank_wolfe_form:
        raise OptionError(
            f"method {method!r} has no Frank-Wolfe form, which a barycenter needs; use pgw, mpgw or gw without eps"
        )
    if problem.loss.split is None:
        raise OptionError("this loss has no closed-form barycenter; use 'square' or 'kl'")
