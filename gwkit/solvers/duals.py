"""The prices of the linear step at a minimum, which say how the value changes with the masses."""

from typing import NamedTuple

import numpy as np

from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats, Mask
from gwkit.problems.plans import Plan
from gwkit.problems.problem import MASS_ROUNDING, Problem


class Duals(NamedTuple):
    """The last of each is a dummy's, which holds what the other side's caps leave over when the mass has moved."""

    rows: Floats
    columns: Floats


def duals(problem: Problem, backend: Backend, plan: Plan) -> Duals:
    """Where they are not unique, as between equal weights, these lie midway between the extremes."""
    backend = backend.for_problem(problem)
    polytope, gradient = problem.polytope, backend.gradient(problem)(plan)
    gradient = gradient - 4 * problem.objective.mass_penalty * float(plan.sum())
    vertex = backend.transport(polytope)(gradient).toarray()
    cost, used = np.pad(backend.to_host(gradient), (0, 1)), np.pad(vertex > 0, (0, 1))
    used[:-1, -1] = vertex.sum(1) < (1 - MASS_ROUNDING) * polytope.row_caps
    used[-1, :-1] = vertex.sum(0) < (1 - MASS_ROUNDING) * polytope.column_caps
    cost[-1, -1], used[-1, -1] = (0.0, True) if polytope.mass is None else (np.inf, False)
    rows, columns = (np.append(caps > 0, True) for caps in (polytope.row_caps, polytope.column_caps))
    low, high = _least_row_prices(cost, used, columns), _least_row_prices(cost.T, used.T, rows)[::-1]
    return Duals((low[0] + high[0]) / 2, (low[1] + high[1]) / 2)


def _least_row_prices(cost: Floats, used: Mask, present: Mask) -> tuple[Floats, Floats]:
    """By Bellman and Ford, from the last row that has mass: row + column is at most the cost, and equal if used.

    Columns that are not `present`, such as a batch's padding, bound no price.
    """
    (rows, columns), prices = used.nonzero(), np.full(len(cost), -np.inf)
    prices[rows[-1]], others, changed = 0.0, np.full(cost.shape[1], np.inf), rows[-1:]
    rounding = 1e-12 * np.abs(cost[:-1]).max()
    for _ in range(sum(cost.shape)):
        others = np.minimum(others, (cost[changed] - prices[changed, None]).min(0))
        before = prices.copy()
        np.maximum.at(prices, rows, cost[rows, columns] - others[columns])
        if not len(changed := np.flatnonzero(prices > before + rounding)):
            break
    return np.where(used.any(1), prices, (cost - others)[:, present].min(1)), others
