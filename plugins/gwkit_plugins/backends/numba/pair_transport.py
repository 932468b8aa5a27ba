"""The linear step on a support, by shortest augmenting paths.

Written by hand because SciPy's sparse assignment needs equal masses, and HiGHS is far slower.
"""

import heapq
from typing import NamedTuple

import numpy as np

from gwkit.compiled import kernel
from gwkit.interfaces import MASS_ROUNDING, Floats, Indices, Polytope

_MOST_PRICES = 100  # each at least halves what can still be gained, and a dozen is usual


class _Network(NamedTuple):
    """Rows and columns are numbered together, rows first. Entries starts[v] to starts[v + 1] of `arcs` meet v."""

    ends: Indices
    starts: Indices
    arcs: Indices
    caps: Floats
    rows: int


class AugmentingPaths:
    def __init__(self, polytope: Polytope, pairs: Indices) -> None:
        tight, count = polytope.tightened(), len(polytope.row_caps)
        points, ends = np.unique(pairs + np.array([0, count]), return_inverse=True)
        order = np.argsort(ends.ravel(), kind="stable")
        starts = np.searchsorted(ends.ravel()[order], np.arange(len(points) + 1))
        caps = np.append(tight.row_caps, tight.column_caps)[points]
        self._network = _Network(ends.reshape(-1, 2), starts, order // 2, caps, int((points < count).sum()))
        self._mass = polytope.mass

    def __call__(self, cost: Floats) -> Floats:
        if self._mass is None:
            return self._free(cost)
        # A price on mass makes it free. At the right one, a plan with too little and one with too much are both best.
        cost = (cost - cost.min()) / (np.ptp(cost) or 1.0)
        less, more = np.zeros_like(cost), self._free(cost - 1.0)
        if more.sum() < self._mass * (1 - MASS_ROUNDING):  # the rest needs long paths, at most one arc a row
            less, more = more, self._free(cost - (self._network.rows + 1.0))
        for _ in range(_MOST_PRICES):
            if more.sum() <= self._mass * (1 + MASS_ROUNDING):
                return more
            priced = cost - cost @ (more - less) / (more.sum() - less.sum())
            masses = self._free(priced)
            if priced @ (masses - less) > -1e-13 * self._mass:
                break
            less, more = (masses, more) if masses.sum() < self._mass else (less, masses)
        return less + (more - less) * ((self._mass - less.sum()) / (more.sum() - less.sum()))

    def _free(self, cost: Floats) -> Floats:
        flow = np.zeros(len(cost))
        _send_all(self._network, np.ascontiguousarray(cost), flow)
        return flow


@kernel
def _send_all(network: _Network, cost: Floats, flow: Floats) -> None:
    """Send each row's mass along the cheapest path: to a column with room, or to a row that then leaves mass unmoved.

    `price` holds potentials under which no arc that can be used is negative, so Dijkstra's search finds that path.
    Among equally cheap ones it takes that with fewest arcs, or ever smaller amounts could be sent without end.
    """
    count, negligible = len(network.caps), 1e-14 * network.caps.max()
    price, unused, distance = np.zeros(count), network.caps.copy(), np.full(count, np.inf)
    through, seen, settled = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.bool_)
    for row in range(network.rows):
        for arc in network.arcs[network.starts[row] : network.starts[row + 1]]:
            price[row] = max(price[row], price[network.ends[arc, 1]] - cost[arc])
        while unused[row] > negligible and price[row] > 0:
            heap, visited, shortest, end = [(0.0, 0, row)], 1, np.inf, row
            distance[row], seen[0] = 0.0, row
            while heap and heap[0][0] < shortest:
                so_far, hops, node = heapq.heappop(heap)
                if settled[node]:
                    continue
                settled[node], is_row = True, node < network.rows
                if (is_row or unused[node] > negligible) and so_far + price[node] < shortest:
                    shortest, end = so_far + price[node], node
                for arc in network.arcs[network.starts[node] : network.starts[node + 1]]:
                    if cost[arc] < 0 and (is_row or flow[arc] > 0):
                        other = network.ends[arc, 1 if is_row else 0]
                        length = so_far + max((cost[arc] if is_row else -cost[arc]) + price[node] - price[other], 0.0)
                        if length < min(distance[other], shortest):
                            if distance[other] == np.inf:
                                seen[visited], visited = other, visited + 1
                            distance[other], through[other] = length, arc
                            heapq.heappush(heap, (length, hops + 1, other))
            for node in seen[:visited]:
                price[node] -= max(shortest - distance[node], 0.0)
                distance[node], settled[node] = np.inf, False
            if end == row:
                price[row] = 0.0
                break
            amount, node = unused[row] if end < network.rows else min(unused[row], unused[end]), end
            while node != row:
                if node < network.rows:
                    amount = min(amount, flow[through[node]])
                node = network.ends[through[node], 1 if node < network.rows else 0]
            node = end
            while node != row:
                flow[through[node]] += -amount if node < network.rows else amount
                node = network.ends[through[node], 1 if node < network.rows else 0]
            unused[row] -= amount
            unused[end] += amount if end < network.rows else -amount
