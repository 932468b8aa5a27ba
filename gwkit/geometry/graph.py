"""An undirected graph with a length on each edge, in the form that kernels read."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.compiled import kernel
from gwkit.numerics.arrays import Floats, Indices


class Graph(NamedTuple):
    """The edges from vertex v are entries starts[v] to starts[v + 1] of the other two arrays."""

    starts: Indices
    ends: Indices
    lengths: Floats

    @classmethod
    def of_edges(cls, count: int, first: Indices, second: Indices, lengths: Floats) -> "Graph":
        """Edges in both directions. Of several between the same two vertices the shortest stays."""
        first, second = np.ascontiguousarray(first, np.int64), np.ascontiguousarray(second, np.int64)
        starts = np.append(0, np.cumsum(np.bincount(first, minlength=count) + np.bincount(second, minlength=count)))
        ends, shortest = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
        _gather(first, second, np.ascontiguousarray(lengths, np.float64), starts, ends, shortest)
        return cls(starts, ends[: starts[-1]].copy(), shortest[: starts[-1]].copy())

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def edges(self) -> tuple[Indices, Indices, Floats]:
        return np.repeat(np.arange(self.size), np.diff(self.starts)), self.ends.astype(np.int64), self.lengths

    def plus(self, first: Indices, second: Indices, lengths: Floats) -> "Graph":
        """The graph with more edges, each in both directions."""
        if not len(first):
            return self
        owners = np.append(first, second)
        order = np.argsort(owners, kind="stable")
        places = self.starts[owners[order]]
        return Graph(
            self.starts + np.searchsorted(owners[order], np.arange(self.size + 1)),
            np.insert(self.ends, places, np.append(second, first)[order]),
            np.insert(self.lengths, places, np.tile(lengths, 2)[order]),
        )

    def matrix(self, values: Floats) -> csr_array:
        """The sparse matrix with a value on each edge."""
        return csr_array((values, self.ends.astype(np.int64), self.starts), (self.size, self.size))


def chords(points: Floats, first: Indices, second: Indices) -> tuple[Indices, Indices, Floats]:
    """Straight edges between pairs of points."""
    return first, second, np.linalg.norm(points[first] - points[second], axis=1)


@kernel
def _gather(first: Indices, second: Indices, lengths: Floats, starts: Indices, ends: Indices, shortest: Floats) -> None:
    """Lists each vertex's edges by their ends, and closes `starts` up. Sorting them all takes five times as long."""
    count = len(starts) - 1
    place, others, given = np.empty(count, np.int64), np.empty(len(ends), np.uint32), np.empty(len(ends))
    for vertex in range(count):
        place[vertex] = starts[vertex]
    for edge in range(len(first)):
        for one, other in (first[edge], second[edge]), (second[edge], first[edge]):
            others[place[one]], given[place[one]] = other, lengths[edge]
            place[one] += 1
    for vertex in range(count):
        place[vertex] = starts[vertex]
    for vertex in range(count):  # in order, so that each list comes out sorted, with its repeats side by side
        for edge in range(starts[vertex], starts[vertex + 1]):
            other, at = others[edge], place[others[edge]]
            if at > starts[other] and ends[at - 1] == vertex:
                shortest[at - 1] = min(shortest[at - 1], given[edge])
            else:
                ends[at], shortest[at], place[other] = vertex, given[edge], at + 1
    filled = 0
    for vertex in range(count):
        start, starts[vertex] = starts[vertex], filled
        for edge in range(start, place[vertex]):
            ends[filled], shortest[filled] = ends[edge], shortest[edge]
            filled += 1
    starts[count] = filled
