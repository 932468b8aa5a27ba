"""The gradient of the square loss between symmetric costs, with no product that can be avoided.

G = 2 (Cx^2 plan 1) 1^T + 2 1 (Cy^2 plan^T 1)^T - 4 Cx plan Cy + linear
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gwkit import Space
from gwkit.compiled import kernel
from gwkit.interfaces import Floats, Indices, Plan, Problem, ProductPlan
from gwkit_plugins.backends.numba.costs import NO_MATRIX, Costs

_SAME_MASS = 1e-11
_SMALL_CHANGE = 0.05  # share of the mass; single precision then costs the gradient about 1e-9 of its size
_WORTH_SINGLE = 100_000  # entries of the plan, below which the conversions outweigh the gain


class _OwnTerms:
    """marginal -> 2 C^2 marginal, updated where the marginal has changed. Between vertices it mostly has not."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._marginal, self._terms = np.zeros(len(space)), np.zeros(len(space))

    def __call__(self, marginal: Floats) -> Floats:
        if self._space.factors is not None:
            return 2 * self._space.squares_times(marginal)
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
        self._plan: Floats = NO_MATRIX
        self._at_plan: Floats = NO_MATRIX
        self._at_vertex: Floats = NO_MATRIX

    def __call__(self, plan: Plan) -> Costs:
        own = self._own_x(plan.sum(1)), self._own_y(plan.sum(0))
        if (factors := self._low_rank(plan)) is not None:
            left, right = factors
            return Costs(self._linear, np.ascontiguousarray(-4 * left), np.ascontiguousarray(right), *own)
        coupled = self._sparse_product(plan) if isinstance(plan, csr_array) else self._dense_product(plan)
        return Costs(coupled, np.empty((len(self._x), 0)), np.empty((0, len(self._y))), *own)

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

    def _sparse_product(self, plan: csr_array) -> Floats:
        rows: Indices | slice = slice(None)
        change, base = plan, self._linear
        if self._vertex is not None:
            # Late vertices differ in few rows, and the product is linear in the plan.
            difference = plan - self._vertex
            difference.data[np.abs(difference.data) <= _SAME_MASS * plan.data.min(initial=np.inf)] = 0
            difference.eliminate_zeros()
            changed = np.flatnonzero(np.diff(difference.indptr))
            if plan.nnz and len(changed) < 0.95 * len(self._x):
                rows, change, base = changed, difference[changed], self._at_vertex
        matrix = self._x.cost[rows].T @ ((change * -4) @ self._y.cost)
        if base.size:
            matrix += base
        self._vertex, self._at_vertex = plan, matrix
        return matrix

    def _dense_product(self, plan: Plan) -> Floats:
        """Late entropic plans differ little, and the product of so small a change needs only single precision."""
        assert isinstance(plan, np.ndarray)
        change = plan - self._plan if self._plan.size else plan
        if 0 < (size := float(np.abs(change).sum())) < _SMALL_CHANGE * float(plan.sum()):
            single = (change / size).astype(np.float32)
            single[np.abs(single) < 1e-20] = 0  # denormal numbers are slow
            x, y, unit = self._single_costs
            matrix, base = np.multiply(x @ (single @ y), -4 * size * unit, dtype=np.float64), self._at_plan
        else:
            matrix, base = self._x.cost @ ((plan * -4) @ self._y.cost), self._linear
        if base.size:
            matrix += base
        if plan.size >= _WORTH_SINGLE:
            self._plan, self._at_plan = plan.copy(), matrix
        return matrix

    @cached_property
    def _single_costs(self) -> tuple[Floats, Floats, float]:
        """Each with a largest entry of 1, and the factor that this takes out of their product."""
        own, theirs = (space.cost_bound or 1.0 for space in (self._x, self._y))
        return (self._x.cost / own).astype(np.float32), (self._y.cost / theirs).astype(np.float32), own * theirs


def _times_cost(space: Space, thin: Floats) -> Floats:
    return space.cost @ thin if space.factors is None else space.factors[0] @ (space.factors[1].T @ thin)
