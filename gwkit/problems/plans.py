"""Transport plans, in the three forms the solvers hold them."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from gwkit.numerics.arrays import Floats, Indices
from gwkit.runtime.memory import require_memory


@dataclass(frozen=True, eq=False)
class ProductPlan:
    """The plan outer(left, right), kept as two vectors. It answers the same calls as a sparse array."""

    left: Floats
    right: Floats

    @property
    def T(self) -> "ProductPlan":
        return ProductPlan(self.right, self.left)

    def __matmul__(self, matrix: Floats) -> Floats:
        return np.multiply.outer(self.left, self.right @ matrix)

    def sum(self, axis: int | None = None) -> Any:
        if axis is None:
            return self.left.sum() * self.right.sum()
        return self.right * self.left.sum() if axis == 0 else self.left * self.right.sum()

    def toarray(self) -> Floats:
        n, m = len(self.left), len(self.right)
        require_memory(8 * n * m, max(n, m), "a dense plan")
        return self.left[:, None] * self.right


Plan: TypeAlias = csr_array | ProductPlan | Floats


def dense(plan: Plan) -> Floats:
    return plan if isinstance(plan, np.ndarray) else plan.toarray()


def sparse(plan: Plan) -> csr_array:
    return plan if isinstance(plan, csr_array) else csr_array(dense(plan))


def entries(plan: csr_array) -> tuple[Indices, Indices, Floats]:
    """The rows, columns and masses of a sparse plan's entries."""
    return np.repeat(np.arange(plan.shape[0]), np.diff(plan.indptr)), plan.indices, plan.data


def inner(matrix: Floats, plan: Plan) -> float:
    """The sum of matrix[i, j] * plan[i, j]."""
    if isinstance(plan, ProductPlan):
        return float(plan.left @ matrix @ plan.right)
    if isinstance(plan, np.ndarray):
        return float(np.vdot(matrix, plan))
    rows, columns, masses = entries(plan)
    return float(matrix[rows, columns] @ masses)
