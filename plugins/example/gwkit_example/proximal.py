"""A whole algorithm: the proximal point method of Xu, Luo, Zha and Carin, "Gromov-Wasserstein learning", 2019."""

import numpy as np

from gwkit.interfaces import Backend, Floats, Parameter, Plan, Polytope, Problem, Solver

_MOST_SWEEPS = 1000
_SHARPEST = 100  # the gradient's range over the weight, beyond which a whole row could underflow
_SETTLED = 1e-9  # share of the mass by which the row sums may miss


class ProximalPoint(Solver):
    """Proximal point steps, for methods that match all mass: the plan sharpens gradually."""

    parameters = (Parameter("weight", "of the proximal term; default: a twentieth of the gradient's range", above=0),)

    def why_not(self, problem: Problem) -> str | None:
        plans = problem.objective.plans
        is_whole = isinstance(plans, Polytope) and not plans.spare(plans.row_caps) + plans.spare(plans.column_caps)
        return None if is_whole and not problem.objective.eps else "it matches all mass exactly; use gw, with no eps"

    def minimise(
        self, problem: Problem, backend: Backend, start: Plan | None, tolerance: float, max_iterations: int
    ) -> tuple[Plan, bool]:
        p, q, gradient = problem.polytope.row_caps, problem.polytope.column_caps, backend.gradient(problem)
        plan = np.outer(p, q / q.sum())
        if start is not None:  # blended, since an entry of 0 would stay 0
            plan = 0.01 * plan + 0.99 * (start if isinstance(start, np.ndarray) else start.toarray())
        for _ in range(max_iterations):
            cost = backend.to_host(gradient(plan))
            weight = max(self.settings["weight"] or np.ptp(cost) / 20, np.ptp(cost) / _SHARPEST) or 1.0
            kernel = plan * np.exp((cost.min() - cost) / weight)
            plan, before = _scaled(kernel, p, q), plan
            if abs(np.vdot(cost, before - plan)) <= tolerance * abs(np.vdot(cost, plan)):
                return plan, True
        return plan, False


def _scaled(kernel: Floats, p: Floats, q: Floats) -> Floats:
    """Sinkhorn's iteration, and then whatever mass is still missing is spread over the room that is left."""
    columns = np.ones(len(q))
    for _ in range(_MOST_SWEEPS):
        rows = p / (kernel @ columns)
        columns = q / (rows @ kernel)
        if np.abs(rows * (kernel @ columns) - p).sum() <= _SETTLED * p.sum():
            break
    plan = np.minimum(rows, p / (kernel @ columns))[:, None] * kernel * columns
    row_room, column_room = np.maximum(p - plan.sum(1), 0), np.maximum(q - plan.sum(0), 0)
    return plan + np.outer(row_room, column_room / (column_room.sum() or 1.0))
