"""Frank-Wolfe between large clouds with squared Euclidean costs, in time and memory that grow like the points.

The gradient has thin factors, so the value is exact. The linear step is not: it improves the current plan by solving
small transport problems between neighbours (domain decomposition; Bonafini and Schmitzer, 2021). A plan from a coarser
level is already right at long range.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from gwkit import threads
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats, Indices, totals
from gwkit.problems.losses import SQUARE
from gwkit.problems.plans import Plan, entries, sparse
from gwkit.problems.problem import MASS_ROUNDING, Polytope, Problem
from gwkit.results import Solution
from gwkit.runtime.progress import report
from gwkit.solvers.coarsening import around_centroids, boxes, coarsened
from gwkit.solvers.frank_wolfe import sharpened, walk
from gwkit.solvers.starts import between_copies
from gwkit.solvers.stopping import Stopping

MOST_EXACT = 2500
"""Points a side, up to which the exact linear step takes only seconds."""

_MOST_DIMENSIONS = 8  # with more, a block's points are hardly neighbours
_CELL = 4  # points that become one on the next level
_BLOCK = 256  # points a side; the simplex's time for each point doubles with four times as many
_UNUSED = 4  # times a block's side: the unmatched columns that it may take on
_ENOUGH = Stopping(1e-3, 20)  # on each level; later steps gain less and less, and half as many are usual


def is_large(problem: Problem) -> bool:
    """Whether `by_levels` can solve it, and should."""
    x, y = problem.x, problem.y
    if len(x) * len(y) <= MOST_EXACT**2 or problem.loss != SQUARE or problem.linear is not None:
        return False
    return problem.has_frank_wolfe_form and all(
        each.points is not None and each.power == 2 and each.points.shape[1] <= _MOST_DIMENSIONS for each in (x, y)
    )


def by_levels(
    problem: Problem, backend: Backend, stopping: Stopping, solve_coarsest: Callable[[Problem], Solution]
) -> Solution:
    if not is_large(problem):
        return solve_coarsest(problem)
    stopping = stopping.no_later_than(_ENOUGH)
    if (copy := between_copies(problem)) is not None:
        found = walk(problem, BlockWalker(problem, backend, copy), copy, replace(stopping, max_iterations=1))
        if found.distortion < MASS_ROUNDING * problem.x.weights @ problem.x.eccentricity:  # on a sphere, all tie
            return found
    rows, columns = (around_centroids(each, _CELL if len(each) > MOST_EXACT else 1) for each in (problem.x, problem.y))
    coarse = by_levels(coarsened(problem, rows, columns), backend, stopping, solve_coarsest)
    start = rows.members.T.tocsr() @ coarse.plan @ columns.members
    start = sharpened(problem, BlockWalker(problem, backend, start), start)
    return walk(problem, BlockWalker(problem, backend, start), start, stopping)


class _Side(NamedTuple):
    """The gradient is one side's `factor` times the other's, transposed.

    But for a term of each point's own, it grows as the squared distance between their `places`.
    """

    places: Floats
    caps: Floats
    factor: Floats


class BlockWalker:
    """Its "vertex" is the current plan after one pass over blocks of rows, and one over blocks of columns."""

    def __init__(self, problem: Problem, backend: Backend, start: csr_array) -> None:
        self._problem, self._backend, self._rng = problem, backend, np.random.default_rng(0)
        self._plan = self._aimed_at = start
        self._gradient = _gradient_factors(problem, start)

    def best_vertex(self, shift: float) -> csr_array:
        polytope = self._problem.polytope
        rows, columns = map(_Side, _places(*self._gradient), (polytope.row_caps, polytope.column_caps), self._gradient)
        return self._improved(
            self._improved(self._plan, rows, columns, shift).T.tocsr(), columns, rows, shift
        ).T.tocsr()

    def slope(self, plan: Plan) -> float:
        return float(np.vdot(self._gradient[0], plan @ self._gradient[1]))

    def aim(self, vertex: csr_array) -> float:
        self._aimed_at, (left, right) = vertex, _gradient_factors(self._problem, vertex)
        return float(np.vdot(left, vertex @ right))

    def advance(self, step: float) -> None:
        self._plan = self._aimed_at if step == 1 else (1 - step) * self._plan + step * self._aimed_at
        self._gradient = _gradient_factors(self._problem, self._plan)

    def _improved(self, plan: csr_array, own: _Side, other: _Side, shift: float) -> csr_array:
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
            transport = self._backend.transport(Polytope(own.caps[rows], held.data[within], mass, polytope.reduce))
            i, j, masses = entries(
                transport(self._backend.to_device(own.factor[rows] @ other.factor[columns].T + shift))
            )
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
    gaps, nearest = KDTree(side.places[columns], balanced_tree=False).query(side.places[free])
    order = np.lexsort((gaps, holders[nearest]))
    holders, free = holders[nearest[order]], free[order]
    kept = np.arange(len(free)) - np.searchsorted(holders, holders) < _UNUSED * _BLOCK
    return held + csr_array((room[free[kept]], (holders[kept], free[kept])), held.shape)


def _places(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """From the singular vectors of the doubly centred gradient."""
    (own, a), (theirs, b) = (np.linalg.qr(each - each.mean(0)) for each in (left, right))
    u, values, v = np.linalg.svd(a @ b.T, full_matrices=False)
    roots = values[: max(np.count_nonzero(values > 1e-9 * values[0]), 1)] ** 0.5
    return own @ (u[:, : len(roots)] * roots), theirs @ (v[: len(roots)].T * -roots)


def _gradient_factors(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    """Of 2 (Cx^2 plan 1) 1^T + 2 1 (Cy^2 plan^T 1)^T - 4 Cx plan Cy."""
    x, y, plan = problem.x, problem.y, sparse(plan)
    assert x.factors is not None and y.factors is not None
    coupled = -4 * x.factors[0] @ (x.factors[1].T @ (plan @ y.factors[1]))
    own, theirs = 2 * x.squares_times(plan.sum(1)), 2 * y.squares_times(plan.sum(0))
    return np.column_stack([coupled, own, np.ones(len(x))]), np.column_stack([y.factors[0], np.ones(len(y)), theirs])
