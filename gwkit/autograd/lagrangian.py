"""The objective at a fixed plan, with its constraints priced. At a minimum it has the gradient of the value."""

from typing import NamedTuple

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor

from gwkit.problems.losses import KL_FLOOR, Loss
from gwkit.problems.plans import entries
from gwkit.problems.problem import Problem, SoftMarginals
from gwkit.runtime.memory import require_memory
from gwkit.solvers.duals import duals
from gwkit.solvers.method import Method


class Inputs(NamedTuple):
    cost_x: Tensor
    cost_y: Tensor
    p: Tensor
    q: Tensor
    feature_cost: Tensor


def lagrangian(inputs: Inputs, problem: Problem, method: Method, plan: csr_array, alpha: float) -> Tensor:
    """Up to a constant. `problem` holds the same numbers as `inputs`."""
    cost_x, cost_y, p, q, feature_cost = inputs
    objective, masses = problem.objective, torch.from_numpy(plan.toarray())
    q = q * p.sum() / q.sum() if method.discrepancy.balanced else q
    unit = sum(weights @ cost**2 @ weights / weights.sum() ** 2 for cost, weights in ((cost_x, p), (cost_y, q)))

    def parameter(name: str, value: float) -> Tensor | float:
        """A default is proportional to the mean squared cost."""
        return value if name in method.given or not unit else value * unit / torch.as_tensor(unit).detach()

    total = _distortion(cost_x, cost_y, plan, masses, problem.loss)
    if isinstance(objective.plans, SoftMarginals):
        straying = _divergence(masses.sum(1), p) + _divergence(masses.sum(0), q)
        total = total + parameter("rho", objective.plans.rho) * straying
        total = total + parameter("eps", objective.eps) * _divergence(masses, torch.outer(p, q))
    else:
        total = total + parameter("lam", objective.mass_penalty) * (p.sum() ** 2 + q.sum() ** 2 - 2 * masses.sum() ** 2)
        if p.requires_grad or q.requires_grad:
            rows, columns = map(torch.from_numpy, duals(problem, method.backend, plan))
            is_all = problem.polytope.mass is not None and "mass" not in method.given
            moved = torch.minimum(p.sum(), q.sum()) if is_all else masses.sum()
            total = (
                total
                + rows[:-1] @ p
                + columns[:-1] @ q
                + rows[-1] * (q.sum() - moved)
                + columns[-1] * (p.sum() - moved)
            )
    return alpha * total + (1 - alpha) * (feature_cost * masses).sum()


def _distortion(a: Tensor, b: Tensor, plan: csr_array, masses: Tensor, loss: Loss) -> Tensor:
    if loss.split is None:
        require_memory(8 * 8 * plan.nnz**2, max(plan.shape), "the gradient of this loss for a problem")
        rows, columns, moved = (torch.from_numpy(np.array(each)) for each in entries(plan))
        return moved @ (a[rows][:, rows] - b[columns][:, columns]).abs() ** loss.exponent @ moved
    if loss.exponent is None:
        own_x, own_y, cross_x, cross_y = a * torch.log(a + KL_FLOOR) - a, b, a, torch.log(b + KL_FLOOR)
    else:
        own_x, own_y, cross_x, cross_y = a**2, b**2, 2 * a, b
    sent, received = masses.sum(1), masses.sum(0)
    return sent @ own_x @ sent + received @ own_y @ received - (cross_x * (masses @ cross_y @ masses.T)).sum()


def _divergence(masses: Tensor, weights: Tensor) -> Tensor:
    """KL(masses x masses | weights x weights)."""
    used, mass = masses > 0, masses.sum()
    return 2 * mass * (masses[used] * torch.log(masses[used] / weights[used])).sum() - mass**2 + weights.sum() ** 2
