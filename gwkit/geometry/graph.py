"""An undirected graph with a length on each edge, in the form that kernels read."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.arrays import Floats, Indices


class Graph(NamedTuple):
    """The edges from vertex v are entries starts[v] to starts[v + 1] of the other two arrays."""

    starts: Indices
    ends: Indices
    lengths: Floats

    @classmethod
    def of_edges(cls, count: int, first: Indices, second: Indices, lengths: Floats) -> "Graph":
        """Edges in both directions. Of several between the same two vertices the shortest stays."""
        first, second = first.astype(np.int64, copy=False), second.astype(np.int64, copy=False)
        keys = np.append(first * count + second, second * count + first)
        order = np.argsort(keys)
        keys = keys[order]
        fresh = np.flatnonzero(np.diff(keys, prepend=-1))
        shortest = np.minimum.reduceat(np.tile(lengths, 2)[order], fresh) if len(fresh) else np.zeros(0)
        starts = np.searchsorted(keys[fresh], np.arange(count + 1) * count)
        return cls(starts, (keys[fresh] % count).astype(np.uint32), shortest.astype(np.float64))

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
