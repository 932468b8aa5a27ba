"""The right answers, from the definitions. They suit small problems only."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.special import rel_entr

from gwkit.interfaces import Backend, Polytope, Problem, SoftMarginals, Transport
from gwkit.numerics.arrays import Floats, Mask

_EXACT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Tensor:
    """A problem written out as loss(Cx[i, k], Cy[j, l]) for all four indices."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._losses = problem.loss(problem.x.cost[:, None, :, None], problem.y.cost[None, :, None, :])
        self._linear = np.zeros(self._losses.shape[:2]) if problem.linear is None else problem.linear

    def gradient(self, plan: Floats) -> Floats:
        """Of the distortion and the linear term."""
        return np.tensordot(self._losses, plan) + np.tensordot(plan, self._losses) + self._linear

    def value(self, plan: Floats) -> float:
        """As `Solution.value` defines it."""
        objective, p, q = self._problem.objective, self._problem.x.weights, self._problem.y.weights
        value = float(((np.tensordot(self._losses, plan) + self._linear) * plan).sum())
        if isinstance(objective.plans, SoftMarginals):
            straying = _squared_kl(plan.sum(1), p) + _squared_kl(plan.sum(0), q)
            return value + objective.plans.rho * straying + objective.eps * _squared_kl(plan, np.outer(p, q))
        return value + objective.mass_penalty * float(p.sum() ** 2 + q.sum() ** 2 - 2 * plan.sum() ** 2)


def _squared_kl(a: Floats, b: Floats) -> float:
    """KL(a x a | b x b)."""
    return float(2 * a.sum() * rel_entr(a, b).sum() - a.sum() ** 2 + b.sum() ** 2)


def cheapest_plan(polytope: Polytope, cost: Floats, allowed: Mask | None = None) -> Floats:
    """The linear step as a general linear programme, over all entries or the allowed ones."""
    (n, m), unit = cost.shape, polytope.largest_mass or 1.0
    sums = np.vstack([np.repeat(np.eye(n), m, axis=1), np.tile(np.eye(m), n)])
    caps = np.concatenate([polytope.row_caps, polytope.column_caps]) / unit
    total = (None, None) if polytope.mass is None else (np.ones((1, n * m)), [polytope.mass / unit])
    bounds = (0, None) if allowed is None else [(0, None if entry else 0) for entry in allowed.ravel()]
    result = linprog(cost.ravel() / (np.abs(cost).max() or 1.0), sums, caps, *total, bounds=bounds, options=_EXACT)
    return unit * np.maximum(result.x, 0).reshape(n, m)


class ReferenceBackend(Backend):
    """What discrepancies are checked on: it has nothing to compile."""

    def transport(self, polytope: Polytope) -> Transport:
        return lambda cost: csr_array(cheapest_plan(polytope, cost))
