"""A transport simplex that keeps its basis from one cost to the next.

Written by hand because `ot.emd` starts from nothing on every call, which is nine tenths of a Frank-Wolfe run.

A dummy row and column, numbered after the real ones, take the unused mass. With them every row and column
sum is fixed, so the row and column terms of the cost can be charged, negated, to the dummy arcs alone.
"""

from abc import ABC, abstractmethod
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.sparse import csr_array

from gwkit.compiled import helper, kernel
from gwkit.interfaces import Floats, Indices, Mask, Polytope
from gwkit_plugins.backends.numba.costs import Costs, best_rows, coupled_entry, mark_negative
from gwkit_plugins.backends.numba.tree import Nodes, Tree, pivot, planted

LONG_LIST, SHORT_LIST = (16, 128), (4, 32)  # the groups and the block of `Arcs`
_LONG_ROW = 300
_ROUNDING = 1e-13
_MOST_PIVOTS = 100_000  # in one compiled call, so that Ctrl-C is heard


class Arcs(NamedTuple):
    """The shortlist that pivots choose from."""

    groups: int  # candidates for each column
    block: int  # candidates compared for each pivot
    rows: Nodes
    columns: Nodes
    costs: Floats


def shortlist_for(rows: int, columns: int) -> Arcs:
    # A long list saves scans of a large matrix; on a small one it only makes each pivot dearer.
    groups, block = LONG_LIST if min(rows, columns) >= _LONG_ROW else SHORT_LIST
    room = (groups + 1) * columns + rows + 1
    return Arcs(groups, block, np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room))


def node_masses(polytope: Polytope) -> Floats:
    """What each row sends and each column takes, each followed by its dummy."""
    rows, columns = polytope.row_caps, polytope.column_caps
    return np.concatenate([rows, [polytope.spare(columns)], columns, [polytope.spare(rows)]])


def pouring_order(row_keys: Floats, column_keys: Floats, masses: Floats, free: bool) -> tuple[Nodes, Nodes]:
    """The rows and the columns that have mass, by rising key, with the dummies where a full plan results."""
    n = len(row_keys)
    # If the mass is fixed the dummies must not meet, so one goes first and the other last.
    rows = np.argsort(np.append(row_keys, np.inf if free else -np.inf))
    columns = n + 1 + np.argsort(np.append(column_keys, np.inf))
    return rows[masses[rows] > 0].astype(np.uint32), columns[masses[columns] > 0].astype(np.uint32)


class Readable(Protocol):
    """What a first basis needs of a cost matrix. `Costs` says what the two mean."""

    def coupled(self, rows: Indices, columns: Indices) -> Floats: ...

    def inner(self, plan: csr_array) -> float: ...


Priced = TypeVar("Priced", bound=Readable)


class BasisKeeper(ABC, Generic[Priced]):
    """The simplex without its scans of the cost matrix, which depend on where that is kept."""

    def __init__(self, polytope: Polytope) -> None:
        self._polytope = polytope = polytope.tightened()
        self._shape = len(polytope.row_caps), len(polytope.column_caps)
        self._masses, self._arcs = node_masses(polytope), shortlist_for(*self._shape)
        self._tree: Tree | None = None

    @abstractmethod
    def _optimise(self, tree: Tree, costs: Priced, rows: Indices, columns: Mask) -> None:
        """Pivot until no arc between these rows and columns, or to a dummy, improves the tree."""

    @abstractmethod
    def _negative_lines(self, costs: Priced) -> tuple[Mask, Mask]:
        """The rows and the columns that hold a negative cost."""

    def _solve(self, costs: Priced) -> csr_array:
        if self._tree is None:
            self._tree = self._first_basis(costs)
        self._optimise(self._tree, costs, *self._open_nodes(costs))
        return self._plan(self._tree)

    def _first_basis(self, costs: Priced) -> Tree:
        """By sorting, which is optimal for a coupled cost of rank one if the right end is left unused."""
        n, m = self._shape
        rows, columns = np.arange(n), np.arange(m)
        probe = costs.coupled(np.full(m, n // 2), columns) - costs.coupled(np.zeros_like(columns), columns)
        row_key = np.subtract(*(costs.coupled(rows, np.full(n, j)) for j in (probe.argmax(), probe.argmin())))
        column_key = np.subtract(*(costs.coupled(np.full(m, i), columns) for i in (row_key.argmax(), row_key.argmin())))
        free, signs = self._polytope.mass is None, (1, -1) if self._masses[n] + self._masses[-1] else (1,)
        orders = (pouring_order(sign * row_key, -sign * column_key, self._masses, free) for sign in signs)
        trees = [planted(*order, self._masses, n + 1) for order in orders]
        return trees[0] if len(trees) == 1 else min(trees, key=lambda tree: costs.inner(self._plan(tree)))

    def _open_nodes(self, costs: Priced) -> tuple[Indices, Mask]:
        """The rows and columns in which mass may move."""
        rows, columns = self._polytope.row_caps > 0, self._polytope.column_caps > 0
        if self._polytope.mass is None and self._polytope.reduce:
            negative = self._negative_lines(costs)
            rows, columns = rows & negative[0], columns & negative[1]
        return np.flatnonzero(rows), columns

    def _plan(self, tree: Tree) -> csr_array:
        rows, columns, masses = flows(tree, self._masses)
        order = np.lexsort((columns, rows))
        starts = np.searchsorted(rows[order], np.arange(self._shape[0] + 1))
        return csr_array((masses[order], columns[order], starts), self._shape)


class Simplex(BasisKeeper[Costs]):
    def __call__(self, cost: Costs | Floats) -> csr_array:
        return self._solve(cost if isinstance(cost, Costs) else Costs.of(cost))

    def _optimise(self, tree: Tree, costs: Costs, rows: Indices, columns: Mask) -> None:
        while improve(tree, costs, rows, columns, self._masses, self._polytope.mass is None, self._arcs):
            pass

    def _negative_lines(self, costs: Costs) -> tuple[Mask, Mask]:
        rows, columns = (np.zeros(count, bool) for count in self._shape)
        mark_negative(costs, rows, columns)
        return rows, columns


@kernel
def improve(tree: Tree, costs: Costs, rows: Indices, columns: Mask, masses: Floats, free: bool, arcs: Arcs) -> int:
    """Shortlist arcs and pivot on them. Returns the number of pivots: 0 means that the basis is optimal."""
    _set_potentials(tree, costs)
    m = len(columns)
    least, where, scratch = np.empty(m), np.empty(m), np.empty(m)
    count = list_dummy_arcs(costs.row_terms, costs.column_terms, masses, free, arcs)
    # Each group of rows offers its best arc into each column, whether or not it improves anything yet.
    groups = min(arcs.groups, len(rows))
    for group in range(groups):
        best_rows(costs, rows[group::groups], tree.potential, least, where, scratch)
        for column in range(m):
            if columns[column]:
                row = int(where[column])
                count = _append(arcs, count, row, tree.first_column + column, least[column] + tree.potential[row])
    return pivot_on(tree, arcs, count)


@helper
def _append(arcs: Arcs, count: int, row: int, column: int, cost: float) -> int:
    arcs.rows[count], arcs.columns[count], arcs.costs[count] = row, column, cost
    return count + 1


@helper
def list_dummy_arcs(row_terms: Floats, column_terms: Floats, masses: Floats, free: bool, arcs: Arcs) -> int:
    n, m = len(row_terms), len(column_terms)
    count = _append(arcs, 0, n, n + m + 1, 0.0) if free else 0
    for row in range(n if masses[n + m + 1] > 0 else 0):
        if masses[row] > 0:
            count = _append(arcs, count, row, n + m + 1, -row_terms[row])
    for column in range(m if masses[n] > 0 else 0):
        if masses[n + 1 + column] > 0:
            count = _append(arcs, count, n, n + 1 + column, -column_terms[column])
    return count


@helper
def _set_potentials(tree: Tree, costs: Costs) -> None:
    """Give every tree arc a reduced cost of zero."""
    n, m = len(costs.row_terms), len(costs.column_terms)
    row: Any
    node = tree.after[-1]
    tree.potential[node] = 0.0
    for _ in range(tree.nodes - 1):
        node = tree.after[node]
        above = tree.parent[node]
        row, column = np.int64(min(node, above)), max(node, above) - tree.first_column
        if row < n and column < m:
            cost = coupled_entry(costs, row, column)
        else:
            cost = -costs.row_terms[row] if row < n else -costs.column_terms[column] if column < m else 0.0
        tree.potential[node] = tree.potential[above] + (cost if node < above else -cost)


@helper
def pivot_on(tree: Tree, arcs: Arcs, count: int) -> int:
    """Pivot on the best of each block of arcs, round and round, until a whole lap offers nothing."""
    scale = 0.0
    for arc in range(count):
        scale = max(scale, abs(arcs.costs[arc]), abs(tree.potential[arcs.rows[arc]]))
    pivots, idle, start = 0, 0, 0
    best: Any
    while idle < count and pivots < _MOST_PIVOTS:
        stop = min(start + arcs.block, count)
        best, lowest = -1, -_ROUNDING * scale * np.sqrt(tree.nodes)
        for arc in range(np.uint32(start), np.uint32(stop)):
            reduced = arcs.costs[arc] - tree.potential[arcs.rows[arc]] + tree.potential[arcs.columns[arc]]
            if reduced < lowest:
                best, lowest = np.int64(arc), reduced
        idle += stop - start
        if best >= 0:
            pivot(tree, arcs.rows[best], arcs.columns[best], lowest)
            pivots, idle = pivots + 1, 0
        start = stop if stop < count else 0
    return pivots


@kernel
def flows(tree: Tree, masses: Floats) -> tuple[Indices, Indices, Floats]:
    """The rows, columns and masses of the real arcs that carry more than rounding."""
    rows, columns, moved = (
        np.empty(tree.nodes, np.int64),
        np.empty(tree.nodes, np.int64),
        np.empty(tree.nodes),
    )
    count, node = 0, tree.after[-1]
    for _ in range(tree.nodes - 1):
        node = tree.after[node]
        row, column = min(node, tree.parent[node]), max(node, tree.parent[node])
        real = row < tree.first_column - 1 and column < len(masses) - 1
        cap = min(masses[row], masses[column])
        if real and tree.flow[node] > 1e-11 * cap:
            rows[count], columns[count], moved[count] = (
                row,
                column - tree.first_column,
                min(tree.flow[node], cap),
            )
            count += 1
    return rows[:count], columns[:count], moved[:count]
