"""The loop behind UGW and the entropic forms: linearise the distortion, then run Sinkhorn."""

import math

from scipy.sparse import csr_array

from gwkit.interfaces import Backend
from gwkit.problems.plans import Plan, dense
from gwkit.problems.problem import Problem, SoftMarginals
from gwkit.results import Solution
from gwkit.solvers.energies import HardLandscape, Landscape, Point, SoftLandscape
from gwkit.solvers.stopping import Stopping

_STEPS = 1.0, 0.5, 0.2, 0.05
_CREEPING = 0.1  # the ratio of one gain to the last, above which momentum pays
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
    before, run, gained = here, 0, math.inf

    for _ in range(stopping.max_iterations):
        # The gradient is affine in the plan, so looking ahead with Nesterov's momentum costs no product.
        ahead = here.gradient + run / (run + 2) * (here.gradient - before.gradient) if run else here.gradient
        sinkhorn, cost = landscape.linearised(here._replace(gradient=ahead))
        plan = sinkhorn(cost, accuracy)
        lower = _descend(landscape, here, landscape.at(plan, gradient(plan)), _STEPS[:1] if run else _STEPS)
        if lower is None and run:
            run = 0
            continue
        gain = 0.0
        if lower is not None:
            gain, before, here = landscape.energy(here, here) - landscape.energy(lower, here), here, lower
            history.append(landscape.objective(here))
        # Gains that still grow mean a saddle is being left, however small they are.
        size = here.distortion + abs(here.linear)
        settled = gain <= gained and (lower is None or gain + gained <= stopping.tolerance * size)
        if settled and (accuracy <= finest or not sinkhorn.converged):
            converged = sinkhorn.converged
            break
        run = run + 1 if run or (len(history) > 2 and _CREEPING * gained < gain < gained) else 0
        accuracy = finest if settled else max(finest, min(accuracy, 1e-2 * math.sqrt(gain / (size or 1.0))))
        gained = gain

    scale = landscape.scale(here)
    result = backend.to_host(here.plan) * scale
    result[result <= _NEGLIGIBLE * result.max(1, keepdims=True)] = 0
    return Solution(landscape.value(here), csr_array(result), scale**2 * here.distortion, converged, tuple(history))


def _descend(landscape: Landscape, here: Point, there: Point, steps: tuple[float, ...]) -> Point | None:
    energy = landscape.energy(here, here)
    for step in steps:
        trial = there
        if step < 1:
            plan = here.plan + step * (there.plan - here.plan)
            trial = landscape.at(plan, here.gradient + step * (there.gradient - here.gradient))
        if landscape.energy(trial, here) < energy:
            return trial
    return None
