"""The gradient of the square loss between symmetric costs, with no product that can be avoided.

G = 2 (Cx^2 plan 1) 1^T + 2 1 (Cy^2 plan^T 1)^T - 4 Cx plan Cy + linear
"""

import numpy as np
from scipy.sparse import csr_array

from gwkit import Space
from gwkit.compiled import kernel
from gwkit.interfaces import Floats, Indices, Plan, Problem, ProductPlan
from gwkit_plugins.backends.numba.costs import NO_MATRIX, Costs

_SAME_MASS = 1e-11


class _OwnTerms:
    """marginal -> 2 C^2 marginal, updated where the marginal has changed. Between vertices it mostly has not."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._marginal, self._terms = np.zeros(len(space)), np.zeros(len(space))

    def __call__(self, marginal: Floats) -> Floats:
        if self._space.factors is not None:
            left, right = self._space.factors
            return 2 * ((left @ (right.T * marginal @ right)) * left).sum(1)
        changed = np.flatnonzero(np.abs(marginal - self._marginal) > _SAME_MASS * marginal)
        _add_squares(self._space.cost, changed, 2 * (marginal - self._marginal), self._terms)
        self._marginal[changed] = marginal[changed]
        return self._terms.copy()


@kernel
def _add_squares(cost: Floats, rows: Indices, weights: Floats, total: Floats) -> None:
    for row in rows:
        line, weight = cost[row], weights[row]
        for column in range(len(total)):
            total[column] += weight * line[column] * line[column]


class SquareGradient:
    def __init__(self, problem: Problem) -> None:
        self._x, self._y = problem.x, problem.y
        self._linear = NO_MATRIX if problem.linear is None else np.ascontiguousarray(problem.linear)
        self._own_x, self._own_y = _OwnTerms(problem.x), _OwnTerms(problem.y)
        self._vertex: csr_array | None = None
        self._dense = NO_MATRIX

    def __call__(self, plan: Plan) -> Costs:
        own = self._own_x(plan.sum(1)), self._own_y(plan.sum(0))
        if (factors := self._low_rank(plan)) is not None:
            left, right = factors
            return Costs(self._linear, np.ascontiguousarray(-4 * left), np.ascontiguousarray(right), *own)
        return Costs(self._full_rank(plan), np.empty((len(self._x), 0)), np.empty((0, len(self._y))), *own)

    def _low_rank(self, plan: Plan) -> tuple[Floats, Floats] | None:
        """Thin factors of Cx plan Cy, if a cost or the plan has any."""
        x, y = self._x, self._y
        if y.factors is not None and (x.factors is None or y.factors[0].shape[1] <= x.factors[0].shape[1]):
            return _times_cost(x, plan @ y.factors[0]), y.factors[1].T
        if x.factors is not None:
            return x.factors[0], _times_cost(y, plan.T @ x.factors[1]).T
        if isinstance(plan, ProductPlan):
            return (x.cost @ plan.left)[:, None], (y.cost @ plan.right)[None]
        return None

    def _full_rank(self, plan: Plan) -> Floats:
        rows: Indices | slice = slice(None)
        assert not isinstance(plan, ProductPlan)
        change, base = plan, self._linear
        if isinstance(plan, csr_array) and self._vertex is not None:
            # Late vertices differ in few rows, and the product is linear in the plan.
            difference = plan - self._vertex
            difference.data[np.abs(difference.data) <= _SAME_MASS * plan.data.min(initial=np.inf)] = 0
            difference.eliminate_zeros()
            changed = np.flatnonzero(np.diff(difference.indptr))
            if plan.nnz and len(changed) < 0.8 * len(self._x):
                rows, change, base = changed, difference[changed], self._dense
        matrix = self._x.cost[rows].T @ ((change * -4) @ self._y.cost)
        if base.size:
            matrix += base
        if isinstance(plan, csr_array):
            self._vertex, self._dense = plan, matrix
        return matrix


def _times_cost(space: Space, thin: Floats) -> Floats:
    return space.cost @ thin if space.factors is None else space.factors[0] @ (space.factors[1].T @ thin)
