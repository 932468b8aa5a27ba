"""The loop behind UGW and the entropic forms: linearise the distortion, then run Sinkhorn."""

import math

from scipy.sparse import csr_array

from gwkit.interfaces import Backend
from gwkit.plans import Plan, dense
from gwkit.problem import Problem, SoftMarginals
from gwkit.results import Solution
from gwkit.solvers.energies import HardLandscape, Landscape, Point, SoftLandscape
from gwkit.solvers.stopping import Stopping

_STEPS = 1.0, 0.5, 0.2, 0.05
_NEGLIGIBLE = 1e-16


def entropic_descent(problem: Problem, backend: Backend, start: Plan, stopping: Stopping) -> Solution:
    """Step towards the entropic optimum of the linearised problem, shortening any step that would not descend."""
    plans, gradient = problem.objective.plans, backend.gradient(problem)
    landscape: Landscape
    if isinstance(plans, SoftMarginals):
        landscape, plan = SoftLandscape(problem, backend, plans.rho), backend.to_device(dense(start) / start.sum())
    else:
        landscape, plan = HardLandscape(problem, backend), backend.to_device(dense(start))
    here = landscape.at(plan, gradient(plan))
    history, converged, accuracy = [landscape.objective(here)], False, 1e-3
    finest = min(accuracy, landscape.accuracy(stopping.tolerance))

    for _ in range(stopping.max_iterations):
        sinkhorn, cost = landscape.linearised(here)
        plan = sinkhorn(cost, accuracy)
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
    return Solution(landscape.value(here), csr_array(result), scale**2 * here.distortion, converged, tuple(history))


def _descend(landscape: Landscape, here: Point, there: Point) -> Point | None:
    energy = landscape.energy(here, here)
    for step in _STEPS:
        trial = there
        if step < 1:
            plan = here.plan + step * (there.plan - here.plan)
            trial = landscape.at(plan, here.gradient + step * (there.gradient - here.gradient))
        if landscape.energy(trial, here) < energy:
            return trial
    return None
