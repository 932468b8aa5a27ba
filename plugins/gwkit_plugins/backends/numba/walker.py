"""Frank-Wolfe's gradient, kept in parts so that a low-rank problem never builds an n x m matrix."""

from scipy.sparse import csr_array

from gwkit.interfaces import Plan, Problem
from gwkit_plugins.backends.numba.costs import Costs
from gwkit_plugins.backends.numba.simplex import Simplex
from gwkit_plugins.backends.numba.square import SquareGradient


class SquareWalker:
    def __init__(self, problem: Problem, start: Plan, simplex: Simplex) -> None:
        self._gradient, self._simplex = SquareGradient(problem), simplex
        self._here = self._there = self._gradient(start)

    def best_vertex(self, shift: float) -> csr_array:
        return self._simplex(self._here._replace(row_terms=self._here.row_terms + shift))

    def slope(self, plan: Plan) -> float:
        return self._here.inner(plan)

    def aim(self, vertex: csr_array) -> float:
        self._there = self._gradient(vertex)
        return self._there.inner(vertex)

    def advance(self, step: float) -> None:
        self._here = self._there if step == 1 else _blend(self._here, self._there, step)


def _blend(here: Costs, there: Costs, step: float) -> Costs:
    """Part by part. That is exact for the factors too, because one of the two never changes."""
    if here.left.shape != there.left.shape:  # the rank-one gradient of the product start, on dense costs
        dense = here.left @ here.right + (here.dense if here.dense.size else 0)
        here = here._replace(dense=dense, left=there.left, right=there.right)
    return Costs(*(a if a is b else a + step * (b - a) for a, b in zip(here, there, strict=True)))
