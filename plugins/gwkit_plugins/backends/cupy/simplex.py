"""The host's simplex on a cost matrix that stays on the device. Each round moves O(n + m) numbers."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.compiled import kernel
from gwkit.interfaces import Floats, Indices, Mask, Matrix, Polytope
from gwkit_plugins.backends.cupy.device import Device
from gwkit_plugins.backends.cupy.reductions import inner
from gwkit_plugins.backends.cupy.source import thread_each
from gwkit_plugins.backends.numba.simplex import Arcs, BasisKeeper, list_dummy_arcs, pivot_on
from gwkit_plugins.backends.numba.tree import Tree


class DeviceCosts(NamedTuple):
    """cost = matrix + shift. The shift is a row term, so it is charged to the dummy arcs and costs no digits."""

    device: Device
    matrix: Matrix
    shift: float

    def coupled(self, rows: Indices, columns: Indices) -> Floats:
        device, matrix, count = self.device, self.matrix, len(rows)
        where, out = device.upload_together(rows, columns), device.xp.empty(count)
        device.launch("gather", matrix.dtype, thread_each(count), matrix, *where, count, matrix.shape[1], out)
        return device.download(out)

    def inner(self, plan: csr_array) -> float:
        return inner(self.device, self.matrix, plan) + self.shift * float(plan.sum())

    def best_rows(self, rows: Matrix, groups: int, potentials: Floats) -> Floats:
        """(2, groups, m): for each group of `rows` and each column, the row of least reduced cost, and its cost."""
        device, matrix, m = self.device, self.matrix, self.matrix.shape[1]
        offers = device.xp.empty((2, groups, m))
        arguments = matrix, rows, len(rows), device.upload(potentials), m, offers
        device.launch("best_rows", matrix.dtype, thread_each(m, groups), *arguments)
        return device.download(offers)


class DeviceSimplex(BasisKeeper[DeviceCosts]):
    def __init__(self, device: Device, polytope: Polytope) -> None:
        super().__init__(polytope)
        self._device = device
        self._open: tuple[Indices, Matrix] | None = None  # the rows that were last priced, here and on the device

    def __call__(self, cost: Matrix, shift: float = 0.0) -> csr_array:
        with self._device.reporting_memory(max(self._shape)):
            return self._solve(DeviceCosts(self._device, self._device.xp.ascontiguousarray(cost), float(shift)))

    def _optimise(self, tree: Tree, costs: DeviceCosts, rows: Indices, columns: Mask) -> None:
        (n, m), arcs = self._shape, self._arcs
        dummies = _list_dummies(np.full(n, costs.shift), np.zeros(m), self._masses, self._polytope.mass is None, arcs)
        if self._open is None or not np.array_equal(self._open[0], rows):
            self._open = rows, self._device.upload(rows, np.int32)
        groups, open_rows = min(arcs.groups, len(rows)), self._open[1]
        real = slice(dummies, dummies + groups * int(columns.sum()))
        arcs.columns[real] = np.tile(tree.first_column + np.flatnonzero(columns), groups)
        _spread_potentials(tree, self._costs_to_parents(tree, costs))  # the pivots keep them up to date
        while True:
            if groups:
                offers = costs.best_rows(open_rows, groups, tree.potential[:n])
                arcs.rows[real], arcs.costs[real] = (part[:, columns].ravel() for part in offers)
            if not _pivot(tree, arcs, real.stop):
                return

    def _costs_to_parents(self, tree: Tree, costs: DeviceCosts) -> Floats:
        """For each node, the cost of the tree arc above it."""
        n, m = self._shape
        nodes, above = np.arange(len(self._masses)), tree.parent[:-1].astype(np.int64)
        rows, columns = np.minimum(nodes, above), np.maximum(nodes, above) - tree.first_column
        # The root's parent is numbered after the dummy column, so it is no real arc either.
        real = (self._masses > 0) & (rows < n) & (columns < m)
        arc_costs = np.where(rows < n, -costs.shift, 0.0)
        arc_costs[real] = costs.coupled(rows[real], columns[real])
        return arc_costs

    def _negative_lines(self, costs: DeviceCosts) -> tuple[Mask, Mask]:
        device, matrix, (n, m) = self._device, costs.matrix, self._shape
        marks = device.xp.zeros(n + m, bool)
        device.launch("mark_negative", matrix.dtype, thread_each(m, n), matrix, costs.shift, n, m, marks)
        found = device.download(marks)
        return found[:n], found[n:]


@kernel
def _spread_potentials(tree: Tree, arc_costs: Floats) -> None:
    """Give every tree arc a reduced cost of zero."""
    node = tree.after[-1]
    tree.potential[node] = 0.0
    for _ in range(tree.nodes - 1):
        node = tree.after[node]
        above = tree.parent[node]
        tree.potential[node] = tree.potential[above] + (arc_costs[node] if node < above else -arc_costs[node])


# Python cannot call the helpers themselves.
@kernel
def _list_dummies(row_terms: Floats, column_terms: Floats, masses: Floats, free: bool, arcs: Arcs) -> int:
    return list_dummy_arcs(row_terms, column_terms, masses, free, arcs)


@kernel
def _pivot(tree: Tree, arcs: Arcs, count: int) -> int:
    return pivot_on(tree, arcs, count)
