"""A cost matrix kept in the parts it is made of, and the scan for its most promising entries."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.compiled import helper, kernel
from gwkit.interfaces import Floats, Indices, Mask, Plan, entries, inner

_TILE = 384
_ONE_PASS_RANK = 5  # of squared distances in 3D
NO_MATRIX = np.empty((0, 0))


class Costs(NamedTuple):
    """cost[i, j] = dense[i, j] + left[i] @ right[:, j] + row_terms[i] + column_terms[j].

    `dense` may be empty, and the factors may have rank 0. The first two terms are the coupled part.
    """

    dense: Floats
    left: Floats
    right: Floats
    row_terms: Floats
    column_terms: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Costs":
        n, m = matrix.shape
        return cls(np.ascontiguousarray(matrix), np.empty((n, 0)), np.empty((0, m)), np.zeros(n), np.zeros(m))

    def coupled(self, rows: Indices, columns: Indices) -> Floats:
        """The coupled part at the given entries."""
        low_rank = np.einsum("kr,rk->k", self.left[rows], self.right[:, columns])
        return low_rank + self.dense[rows, columns] if self.dense.size else low_rank

    def inner(self, plan: Plan) -> float:
        """sum(cost * plan)."""
        if isinstance(plan, csr_array):
            rows, columns, masses = entries(plan)
            return float((self.coupled(rows, columns) + self.row_terms[rows] + self.column_terms[columns]) @ masses)
        total = self.row_terms @ plan.sum(1) + self.column_terms @ plan.sum(0)
        total += np.vdot(self.left, plan @ self.right.T)
        return float(total + (inner(self.dense, plan) if self.dense.size else 0.0))

    def toarray(self) -> Floats:
        left = np.column_stack([self.left, self.row_terms, np.ones(len(self.left))])
        matrix = left @ np.vstack([self.right, np.ones(len(self.column_terms)), self.column_terms])
        if self.dense.size:
            matrix += self.dense
        return matrix


@helper
def coupled_entry(costs: Costs, row: int, column: int) -> float:
    total = costs.dense[row, column] if costs.dense.size else 0.0
    for rank in range(costs.left.shape[1]):
        total += costs.left[row, rank] * costs.right[rank, column]
    return total


@helper
def _assembled(costs: Costs, row: int, start: int, scratch: Floats) -> bool:
    """Write a row of the coupled part, from a column on, into `scratch`; unless `dense` holds it as it is."""
    left, right, stop = costs.left[row], costs.right, start + len(scratch)
    if len(left) == 0:
        return False
    for column in range(len(scratch)):
        scratch[column] = 0.0
    if costs.dense.size:
        base = costs.dense[row, start:stop]
        for column in range(len(scratch)):
            scratch[column] = base[column]
    whole = len(left) - len(left) % 4
    for rank in range(0, whole, 4):
        a, b, c, d = left[rank], left[rank + 1], left[rank + 2], left[rank + 3]
        p, q = right[rank, start:stop], right[rank + 1, start:stop]
        r, s = right[rank + 2, start:stop], right[rank + 3, start:stop]
        for column in range(len(scratch)):
            scratch[column] += a * p[column] + b * q[column] + c * r[column] + d * s[column]
    for rank in range(whole, len(left)):
        a, p = left[rank], right[rank, start:stop]
        for column in range(len(scratch)):
            scratch[column] += a * p[column]
    return True


@helper
def best_rows(costs: Costs, rows: Indices, potential: Floats, least: Floats, where: Floats, scratch: Floats) -> None:
    """For each column, which of `rows` has the least coupled cost minus potential, and that least value."""
    tile = _TILE if costs.left.shape[1] else len(least)  # factors are reread for each row, so they must stay in cache
    one_pass = costs.dense.size == 0 and 0 < costs.left.shape[1] <= _ONE_PASS_RANK
    for start in range(0, len(least), tile):
        stop = min(start + tile, len(least))
        lowest, holders, own_line = least[start:stop], where[start:stop], scratch[: stop - start]
        for column in range(len(lowest)):
            lowest[column], holders[column] = np.inf, 0.0
        for row in rows:
            if one_pass:
                _offer_low_rank(costs, row, potential[row], start, lowest, holders)
                continue
            line = own_line if _assembled(costs, row, start, own_line) else costs.dense[row, start:stop]
            own = potential[row]
            for column in range(len(lowest)):
                _offer(lowest, holders, column, line[column] - own, row)


@helper
def _offer(lowest: Floats, holders: Floats, column: int, value: float, row: int) -> None:
    """Keep the lower value and its row.

    Rows are held as floats and chosen by arithmetic. Any choice between integers compiles to a masked store,
    which doubles the time of the scan on AMD's Zen 3.
    """
    so_far, holder = lowest[column], holders[column]
    holders[column] = holder + (1.0 if value < so_far else 0.0) * (row - holder)
    lowest[column] = value if value < so_far else so_far


@helper
def _offer_low_rank(costs: Costs, row: int, own: float, start: int, lowest: Floats, holders: Floats) -> None:
    """One row of `best_rows`, assembled and compared in one pass, which takes half the time."""
    stop = start + len(lowest)
    a, p = _term(costs, row, 0, start, stop)
    b, q = _term(costs, row, 1, start, stop)
    c, r = _term(costs, row, 2, start, stop)
    d, s = _term(costs, row, 3, start, stop)
    e, t = _term(costs, row, 4, start, stop)
    for column in range(len(lowest)):
        value = a * p[column] + b * q[column] + c * r[column] + d * s[column] + e * t[column] - own
        _offer(lowest, holders, column, value, row)


@helper
def _term(costs: Costs, row: int, rank: int, start: int, stop: int) -> tuple[float, Floats]:
    """One term of a row of the low-rank part: a coefficient and a vector. Past the rank, the coefficient is zero."""
    last = costs.left.shape[1] - 1
    return costs.left[row, rank] if rank <= last else 0.0, costs.right[min(rank, last), start:stop]


@kernel
def mark_negative(costs: Costs, rows: Mask, columns: Mask) -> None:
    """Mark the rows and columns that hold a negative cost. No mass moves in the others."""
    scratch, unmarked = np.empty(len(columns)), len(columns)
    for row in range(len(rows)):
        line, own = scratch if _assembled(costs, row, 0, scratch) else costs.dense[row], costs.row_terms[row]
        for column in range(len(columns)):
            if line[column] + own + costs.column_terms[column] < 0:
                unmarked -= not columns[column]
                rows[row] = columns[column] = True
                if unmarked == 0:
                    break
