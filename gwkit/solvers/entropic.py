"""The loop behind UGW and the entropic forms: linearise the distortion, then run Sinkhorn."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.interfaces import Backend, Matrix
from gwkit.plans import Plan, dense
from gwkit.problem import Problem, SoftMarginals
from gwkit.results import Solution
from gwkit.solvers.frank_wolfe import gradient_bound
from gwkit.solvers.sinkhorn import Sinkhorn
from gwkit.solvers.stopping import Stopping

_STEPS = 1.0, 0.5, 0.2, 0.05
_NEGLIGIBLE = 1e-16


class _Point(NamedTuple):
    plan: Matrix
    gradient: Matrix
    distortion: float
    linear: float
    mass: float
    energy: float


class _Landscape:
    """The energy that the loop lowers.

    UGW's mass has a closed form once the plan's shape P (of mass 1) is known. With
    E = distortion(P) + 2 rho KL(P's marginals | weights) + 2 eps KL(P | p x q) and s = 2 rho + eps, the best
    mass is exp(-E / 2s). So the loop lowers E over shapes, which stays finite in any unit of length.
    """

    def __init__(self, problem: Problem, backend: Backend) -> None:
        self.problem, self.xp = problem, backend.xp
        plans = problem.objective.plans
        self.soft = isinstance(plans, SoftMarginals)
        self.rho = 2 * plans.rho if isinstance(plans, SoftMarginals) else 0.0
        self.eps = problem.objective.eps * (2 if self.soft else 1)
        self._log_p, self._log_q = (backend.to_device(np.log(space.weights)) for space in (problem.x, problem.y))
        self._linear = None if problem.linear is None else backend.to_device(problem.linear)

    def at(self, plan: Matrix, gradient: Matrix) -> _Point:
        rows, columns = plan.sum(1), plan.sum(0)
        mass = float(rows.sum())
        linear = 0.0 if self._linear is None else float(self.xp.vdot(self._linear, plan))
        distortion = max((float(self.xp.vdot(gradient, plan)) - linear) / 2, 0.0)
        reference = float(rows @ self._log_p + columns @ self._log_q)
        energy = distortion + linear + self.eps * (self._negentropy(plan) - reference)
        if self.soft:
            energy += self.rho * (self._negentropy(rows) + self._negentropy(columns) - reference)
        else:
            energy += self.problem.penalty(mass) + self.eps * (self.problem.x.mass * self.problem.y.mass - mass)
        return _Point(plan, gradient, distortion, linear, mass, energy)

    def _negentropy(self, masses: Matrix) -> float:
        return float(self.xp.vdot(masses, self.xp.log(self.xp.maximum(masses, np.finfo(masses.dtype).tiny))))

    def scale(self, point: _Point) -> float:
        """The factor that turns the point's plan into the problem's."""
        return math.exp(-point.energy / (2 * self.rho + self.eps)) if self.soft else 1.0

    def objective(self, point: _Point) -> float:
        if not self.soft:
            return point.energy
        p, q = self.problem.x.mass**2, self.problem.y.mass**2
        # Written with expm1 so that a large rho does not cancel the distortion away.
        lost = -math.expm1(-point.energy / (self.rho + self.eps / 2))
        return max(self.rho / 2 * (p + q - 2 + 2 * lost) + self.eps / 2 * (p * q - 1 + lost), 0.0)


def entropic_descent(problem: Problem, backend: Backend, start: Plan, stopping: Stopping) -> Solution:
    """Step towards the entropic optimum of the linearised problem, shortening any step that would not descend."""
    landscape, gradient = _Landscape(problem, backend), backend.gradient(problem)
    plans = SoftMarginals(landscape.rho) if landscape.soft else problem.polytope
    sinkhorn = Sinkhorn(backend, problem.x.weights, problem.y.weights, plans, landscape.eps)
    plan = backend.to_device(dense(start) / (start.sum() if landscape.soft else 1.0))
    here = landscape.at(plan, gradient(plan))
    history, converged, accuracy = [landscape.objective(here)], False, 1e-3
    finest = min(accuracy, stopping.tolerance)

    for _ in range(stopping.max_iterations):
        plan = sinkhorn(here.gradient - _mass_reward(problem, here.mass), accuracy)
        moved = float(abs(plan - here.plan).sum()) / (here.mass or 1.0)
        lower = _descend(landscape, here, landscape.at(plan, gradient(plan)))
        if lower is not None:
            here = lower
            history.append(landscape.objective(here))
        # Near a minimum the objective is flat to second order, hence the root.
        settled = lower is None or moved <= 0.1 * math.sqrt(stopping.tolerance)
        if settled and (accuracy <= finest or not sinkhorn.converged):
            converged = sinkhorn.converged
            break
        accuracy = finest if settled else max(finest, min(accuracy, 1e-3 * moved))

    scale = landscape.scale(here)
    result = backend.to_host(here.plan) * scale
    result[result <= _NEGLIGIBLE * result.max(1, keepdims=True)] = 0
    value = history[-1] if landscape.soft else here.distortion + here.linear + problem.penalty(here.mass)
    return Solution(value, csr_array(result), scale**2 * here.distortion, converged, tuple(history))


def _descend(landscape: _Landscape, here: _Point, there: _Point) -> _Point | None:
    for step in _STEPS:
        trial = there
        if step < 1:
            plan = here.plan + step * (there.plan - here.plan)
            trial = landscape.at(plan, here.gradient + step * (there.gradient - here.gradient))
        if trial.energy < here.energy:
            return trial
    return None


def _mass_reward(problem: Problem, mass: float) -> float:
    """What the penalty takes off every cost, capped where all possible mass moves anyway."""
    lam, eps = problem.objective.mass_penalty, problem.objective.eps
    return min(4 * lam * mass, 2 * gradient_bound(problem) + 100 * eps) if lam else 0.0
