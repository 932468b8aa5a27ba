"""Frank-Wolfe's steps between large spaces, without the n x m gradient.

The gradient is kept as a product, so the value is exact. The linear step is not: it improves the current plan by
solving small transport problems between neighbours (domain decomposition; Bonafini and Schmitzer, 2021). A plan from a
coarser level is already right at long range.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats, Indices, totals
from gwkit.numerics.trees import PointTree
from gwkit.problems.plans import Plan, entries
from gwkit.problems.problem import MASS_ROUNDING, Polytope, Problem
from gwkit.runtime.progress import report
from gwkit.solvers.coarsening import boxes

MOST_DIMENSIONS = 8
"""In which blocks are formed. With more, a block's points are hardly neighbours."""

_BLOCK = 256  # points a side; the simplex's time for each point doubles with four times as many
_UNUSED = 4  # times a block's side: the unmatched columns that it may take on
_NEARLY_NEAREST = 0.5  # share by which such a column's block may be farther than the nearest; exact is far slower


class _Gradient(NamedTuple):
    """2 (Cx^2 plan 1) 1^T + 2 1 (Cy^2 plan^T 1)^T - 4 Cx plan Cy, as row_terms + column_terms + left @ right.T."""

    left: Floats
    right: Floats
    row_terms: Floats
    column_terms: Floats

    @classmethod
    def at(cls, problem: Problem, plan: csr_array) -> "_Gradient":
        x, y = problem.x, problem.y
        terms = 2 * x.squares_times(plan.sum(1)), 2 * y.squares_times(plan.sum(0))
        if x.factors is None or y.factors is None:
            return cls(x.cost, np.ascontiguousarray((-4 * plan @ y.cost).T), *terms)
        return cls(x.factors[0] @ (-4 * x.factors[1].T @ (plan @ y.factors[1])), y.factors[0], *terms)

    def inner(self, plan: Plan) -> float:
        own = self.row_terms @ plan.sum(1) + self.column_terms @ plan.sum(0)
        return float(own + np.vdot(self.left, plan @ self.right))


class _Side(NamedTuple):
    """The rows or the columns of a gradient. But for their `terms`, it grows as the squared distance of `places`."""

    places: Floats
    caps: Floats
    factor: Floats
    terms: Floats


class BlockWalker:
    """Its "vertex" is the current plan after one pass over blocks of rows, and one over blocks of columns.

    A problem whose costs have no thin factors needs a `guide` whose costs do, to say which points are neighbours.
    """

    def __init__(self, problem: Problem, backend: Backend, start: csr_array, guide: Problem | None = None) -> None:
        self._problem, self._backend, self._rng = problem, backend, np.random.default_rng(0)
        self._guide = guide or problem
        self._plan = self._aimed_at = start
        self._here = self._there = _Gradient.at(problem, start)

    def best_vertex(self, shift: float) -> csr_array:
        polytope, here = self._problem.polytope, self._here
        thin = here if self._guide is self._problem else _Gradient.at(self._guide, self._plan)
        places = _places(thin.left, thin.right)
        rows = _Side(places[0], polytope.row_caps, here.left, here.row_terms + shift)
        columns = _Side(places[1], polytope.column_caps, here.right, here.column_terms)
        return self._improved(self._improved(self._plan, rows, columns).T.tocsr(), columns, rows).T.tocsr()

    def slope(self, plan: Plan) -> float:
        return self._here.inner(plan)

    def aim(self, vertex: csr_array) -> float:
        self._aimed_at, self._there = vertex, _Gradient.at(self._problem, vertex)
        return self._there.inner(vertex)

    def advance(self, step: float) -> None:
        self._plan = self._aimed_at if step == 1 else (1 - step) * self._plan + step * self._aimed_at
        self._here = self._there = self._there if step == 1 else _Gradient.at(self._problem, self._plan)

    def _improved(self, plan: csr_array, own: _Side, other: _Side) -> csr_array:
        """Each block of neighbouring rows shares out again what it holds of the columns. Each call has new blocks."""
        if not plan.nnz:
            return plan
        turn = np.linalg.qr(self._rng.normal(size=(own.places.shape[1],) * 2))[0]
        rows_a_column = np.count_nonzero(np.diff(plan.indptr)) / np.count_nonzero(plan.sum(0))
        block = boxes(own.places @ turn, max(_BLOCK * rows_a_column**0.5, _BLOCK**0.5))
        held, moved = _held_columns(plan, block, other), totals(block, plan.sum(1))
        members = np.split(np.argsort(block, kind="stable"), np.cumsum(np.bincount(block))[:-1])

        def solved(number: int) -> tuple[Floats, Indices, Indices]:
            rows, within = members[number], slice(*held.indptr[number : number + 2])
            columns, polytope = held.indices[within], self._problem.polytope
            mass = None if polytope.mass is None else moved[number]
            cost = own.factor[rows] @ other.factor[columns].T + own.terms[rows, None] + other.terms[columns]
            block = Polytope(own.caps[rows], held.data[within], mass, polytope.reduce)
            i, j, masses = entries(self._backend.cheapest_plan(block, cost))
            return masses, rows[i], columns[j]

        stage, used, found = f"Refining on {max(plan.shape):,} points", np.flatnonzero(moved), []
        for band in threads.bands(len(used), 32 * threads.count()):
            report(stage, band.start, len(used))
            found += threads.spread(solved, used[band])
        masses, rows, columns = map(np.concatenate, zip(*found, strict=True))
        return csr_array((masses, (rows, columns)), plan.shape)


def _held_columns(plan: csr_array, block: Indices, side: _Side) -> csr_array:
    """(blocks, columns) the mass that each block sends, and unused mass that lies next to it."""
    held = csr_array((np.ones(len(block)), (block, np.arange(len(block))))) @ plan
    room = side.caps - held.sum(0)
    if not len(free := np.flatnonzero(room > MASS_ROUNDING * side.caps)):
        return held
    holders, columns, _ = entries(held)
    tree = PointTree(side.places[columns])
    gaps, nearest = tree.query(side.places[free], eps=_NEARLY_NEAREST, workers=threads.count())
    order = np.lexsort((gaps, holders[nearest]))
    holders, free = holders[nearest[order]], free[order]
    kept = np.arange(len(free)) - np.searchsorted(holders, holders) < _UNUSED * _BLOCK
    return held + csr_array((room[free[kept]], (holders[kept], free[kept])), held.shape)


def _places(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """From the singular vectors of the doubly centred gradient."""
    left, right = left - left.mean(0), right - right.mean(0)
    (a, from_a), (b, from_b) = _gram_root(left), _gram_root(right)
    u, values, v = np.linalg.svd(a @ b.T)
    roots = values[: np.clip(np.count_nonzero(values > 1e-9 * values[0]), 1, MOST_DIMENSIONS)] ** 0.5
    return left @ (from_a @ u[:, : len(roots)] * roots), right @ (from_b @ v[: len(roots)].T * -roots)


def _gram_root(factor: Floats) -> tuple[Floats, Floats]:
    """R and its pseudo-inverse, for factor = Q R with orthonormal Q. Finding Q itself would take ten times as long."""
    gram = factor.T @ factor
    norms = np.sqrt(gram.diagonal()) + 1e-300  # the columns differ in their units
    values, vectors = np.linalg.eigh(gram / norms / norms[:, None])
    roots = np.sqrt(np.maximum(values, 0))
    inverses = np.divide(1, roots, out=np.zeros_like(roots), where=values > 1e-12)
    return (vectors * roots).T * norms, vectors * inverses / np.maximum(norms, 1e-150)[:, None]
