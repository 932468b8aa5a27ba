"""Shortest paths from hundreds of sources on a small graph, by relaxing all of them at once.

One pass over the edges in a fixed order vectorises across the sources, where Dijkstra's heap cannot. A pass follows a
path as far as the path keeps to that order, so a few passes in different orders settle a surface.
"""

from itertools import cycle

import numpy as np

from gwkit import threads
from gwkit.compiled import kernel
from gwkit.geometry.geodesics.dijkstra import distances_from
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices, Mask

_ORDERS = 4  # by the distance from as many sources, each outwards and inwards
_LANES = 128  # sources at a time: their distances to a few thousand vertices stay in the cache


def distances_from_many(graph: Graph, sources: Indices) -> Floats:
    """As `distances_from`, which it equals up to rounding. The first sources should lie far apart."""
    outwards = np.argsort(distances_from(graph, sources[:_ORDERS]), axis=1, kind="stable")
    orders = [np.ascontiguousarray(way) for order in outwards for way in (order, order[::-1])]
    lengths = graph.lengths.astype(np.float32)
    rows = np.empty((len(sources), graph.size), np.float32)

    def settle(band: slice) -> None:
        distances = np.full((graph.size, len(sources[band])), np.inf, np.float32)
        distances[sources[band], np.arange(distances.shape[1])] = 0
        pending = np.ones(graph.size, dtype=bool)
        for order in cycle(orders):
            _relax(graph.starts, graph.ends, lengths, order, distances, pending)
            if not pending.any():
                break
        rows[band] = distances.T

    threads.spread(settle, threads.bands(len(sources), _LANES))
    return rows


@kernel
def _relax(starts: Indices, ends: Indices, lengths: Floats, order: Indices, distances: Floats, pending: Mask) -> None:
    """A vertex is pending if a neighbour's distances have fallen since it last looked at them."""
    least = np.empty(distances.shape[1], np.float32)
    for vertex in order:
        if not pending[vertex]:
            continue
        own, fallen, pending[vertex] = distances[vertex], 0, False
        for lane in range(len(least)):
            least[lane] = own[lane]
        for edge in range(starts[vertex], starts[vertex + 1]):
            theirs, length = distances[ends[edge]], lengths[edge]
            for lane in range(len(least)):
                through, so_far = theirs[lane] + length, least[lane]
                # `abs` changes no distance, but keeps this from compiling to a masked store, slow on AMD's Zen 3.
                least[lane] = abs(through if through < so_far else so_far)
        for lane in range(len(least)):
            fallen += least[lane] < own[lane]
            own[lane] = least[lane]
        if fallen:
            for edge in range(starts[vertex], starts[vertex + 1]):
                pending[ends[edge]] = True
