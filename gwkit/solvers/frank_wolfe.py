"""The Frank-Wolfe loop behind GW, PGW and MPGW."""

from dataclasses import dataclass
from typing import NamedTuple

from scipy.sparse import csr_array

from gwkit.interfaces import Backend, Transport, Walker
from gwkit.problems.plans import Plan, sparse
from gwkit.problems.problem import MASS_ROUNDING, Problem
from gwkit.results import Solution
from gwkit.solvers.stopping import Stopping


class _Terms(NamedTuple):
    """The three numbers that give the objective at a plan."""

    distortion: float
    linear: float
    mass: float

    def value(self, problem: Problem) -> float:
        return max(self.distortion, 0.0) + self.linear + problem.penalty(self.mass)


@dataclass
class _Mixture:
    """The current plan, as a weighted sum of the start and the vertices visited."""

    weights: list[float]
    plans: list[Plan]

    def advance(self, vertex: csr_array, step: float) -> None:
        if step == 1:
            self.weights, self.plans = [], []
        self.weights = [*((1 - step) * weight for weight in self.weights), step]
        self.plans.append(vertex)

    def total(self) -> csr_array:
        parts = [weight * sparse(plan) for weight, plan in zip(self.weights, self.plans, strict=True)]
        return sum(reversed(parts[:-1]), parts[-1])  # a dense start is added last, so only once


def frank_wolfe(
    problem: Problem, backend: Backend, start: Plan, stopping: Stopping, transport: Transport | None = None
) -> Solution:
    """Passing the `transport` of an earlier run on the same polytope keeps its basis."""
    return walk(
        problem, backend.walker(problem, start, transport or backend.transport(problem.polytope)), start, stopping
    )


def walk(problem: Problem, walker: Walker, start: Plan, stopping: Stopping) -> Solution:
    """Step towards the vertex that the gradient favours, as far as the objective falls, until the gap closes.

    The objective is quadratic, so along the segment to a vertex it changes by -gap t + curvature t^2, and
    both coefficients follow from sums over the vertex's entries.
    """
    lam = problem.objective.mass_penalty
    linear = problem.linear_cost(start)
    here = _Terms((walker.slope(start) - linear) / 2, linear, float(start.sum()))
    plan, history, converged = _Mixture([1.0], [start]), [here.value(problem)], False
    ceiling = problem.gradient_bound

    for _ in range(stopping.max_iterations):
        # Once every cost is negative all possible mass moves, and a larger shift would only cost digits.
        vertex = walker.best_vertex(-min(4 * lam * here.mass, 2 * ceiling))
        linear, mass = problem.linear_cost(vertex), float(vertex.data.sum())
        gained = 0.0 if abs(mass - here.mass) <= MASS_ROUNDING * mass else mass - here.mass
        between = (walker.slope(vertex) - linear) / 2
        gap = 2 * (here.distortion - between) + here.linear - linear + 4 * lam * here.mass * gained
        noise = 1e-14 * ceiling * max(here.mass, mass)  # at the empty plan the gradient is nothing but noise
        if gap <= stopping.tolerance * (here.distortion + abs(here.linear)) + noise:
            converged = True
            break
        there = (walker.aim(vertex) - linear) / 2
        step = exact_step(gap, there - 2 * between + here.distortion - 2 * lam * gained**2)
        walker.advance(step)
        plan.advance(vertex, step)
        stay = 1 - step
        here = _Terms(
            stay**2 * here.distortion + 2 * stay * step * between + step**2 * there,
            stay * here.linear + step * linear,
            stay * here.mass + step * mass,
        )
        history.append(here.value(problem))
    return Solution(history[-1], plan.total(), max(here.distortion, 0.0), converged, tuple(history))


def sharpened(problem: Problem, walker: Walker, plan: csr_array) -> csr_array:
    """One whole step from a plan that a coarser level has blurred.

    The blur raises the whole gradient, at which a small lam would move nothing. So all that is below the mean may move.
    """
    mass = float(plan.data.sum())
    reward = max(4 * problem.objective.mass_penalty * mass, walker.slope(plan) / mass if mass else 0.0)
    return walker.best_vertex(-min(reward, 2 * problem.gradient_bound))


def exact_step(gap: float, curvature: float) -> float:
    """The t in [0, 1] that minimises -gap t + curvature t^2, for a positive gap."""
    return 1.0 if 2 * curvature <= gap else gap / (2 * curvature)
