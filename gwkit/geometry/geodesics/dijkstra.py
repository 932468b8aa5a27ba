"""Shortest paths on a graph.

Written by hand because SciPy's Dijkstra cannot resume from known distances or stop after a number of
points. Both keep sampling linear in the vertex count, where whole searches would make it quadratic.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices

_EDGES_PER_CALL = 2 * 10**7  # short enough for Ctrl-C to be heard

# Kernels pass np.int64(0) for 0, because Numba compiles a helper again for each literal it is given.
Integer: TypeAlias = int | np.integer[Any]


class Frontier(NamedTuple):
    """Dijkstra's state: distances, a binary heap of vertices, and the vertices reached so far."""

    distance: Floats
    heap: NDArray[np.uint32]
    keys: Floats
    slot: NDArray[np.uint32]  # where each vertex is in the heap, from 1 up; 0 if it is not
    reached: NDArray[np.uint32]


def new_frontier(distance: Floats) -> Frontier:
    heap, slot, reached = np.zeros((3, len(distance) + 2), dtype=np.uint32)
    return Frontier(distance, heap, np.zeros(len(distance) + 2), slot, reached)


def distances_from(graph: Graph, sources: Indices) -> Floats:
    """One float32 row of distances for each source."""
    rows = np.empty((len(sources), graph.size), dtype=np.float32)

    def fill(band: slice) -> None:
        _fill_rows(graph, np.ascontiguousarray(sources[band]), new_frontier(np.empty(graph.size)), rows[band])

    threads.spread(fill, threads.bands(len(sources), min(64, 1 + _EDGES_PER_CALL // (1 + len(graph.ends)))))
    return rows


def nearest_marked(graph: Graph, marked: Indices, count: int) -> tuple[Indices, Indices, Floats]:
    """Edges from each marked vertex to the `count` nearest others, numbered by their place in `marked`."""
    number = np.full(graph.size, -1)
    number[marked] = np.arange(len(marked))
    found, lengths = np.full((len(marked), count + 1), -1), np.zeros((len(marked), count + 1))

    def fill(band: slice) -> None:
        _fill_nearest(
            graph, marked[band], number, new_frontier(np.full(graph.size, np.inf)), found[band], lengths[band]
        )

    threads.spread(fill, threads.bands(len(marked), 1 + len(marked) // 16))
    first, rank = np.nonzero((found >= 0) & (found != np.arange(len(marked))[:, None]))
    return first, found[first, rank], lengths[first, rank]


@kernel
def _fill_rows(graph: Graph, sources: Indices, search: Frontier, rows: Floats) -> None:
    for row in range(len(sources)):
        for vertex in range(len(search.distance)):
            search.distance[vertex] = np.inf
        flood(graph, sources[row], search, sources, np.int64(0))
        for vertex in range(len(search.distance)):
            rows[row, vertex] = search.distance[vertex]


@kernel
def _fill_nearest(
    graph: Graph, sources: Indices, number: Indices, search: Frontier, found: Indices, lengths: Floats
) -> None:
    for row in range(len(sources)):
        rank = 0
        for place in range(flood(graph, sources[row], search, number, found.shape[1])):
            vertex = search.reached[place]
            if number[vertex] >= 0 and rank < found.shape[1]:
                found[row, rank], lengths[row, rank] = number[vertex], search.distance[vertex]
                rank += 1
            search.distance[vertex] = np.inf


@helper
def flood(graph: Graph, source: int, search: Frontier, number: Indices, wanted: Integer) -> int:
    """Lower `search.distance` from the source outwards, and return how many vertices were reached.

    With `wanted` above 0, stops once that many vertices with a number of 0 or more are settled.
    """
    distance = search.distance
    distance[source] = 0.0
    _sift_up(search, np.int64(1), np.uint32(source), 0.0)
    size, settled = 1, 0
    while size > 0:
        vertex = search.heap[1]
        search.reached[settled], search.slot[vertex] = vertex, 0
        settled, size = settled + 1, size - 1
        _refill_top(search, size)
        if wanted > 0 and number[vertex] >= 0:
            wanted -= 1
            if wanted == 0:
                break
        so_far = distance[vertex]
        for edge in range(np.uint64(graph.starts[vertex]), np.uint64(graph.starts[vertex + 1])):
            end, length = graph.ends[edge], so_far + graph.lengths[edge]
            if length < distance[end]:
                distance[end], place = length, np.int64(search.slot[end])
                size += 0 if place else 1
                _sift_up(search, place if place else size, end, length)
    for left in range(1, size + 1):
        search.reached[settled + left - 1], search.slot[search.heap[left]] = search.heap[left], 0
    return settled + size


@helper
def _put(search: Frontier, place: Integer, vertex: Integer, key: float) -> None:
    at = np.uint64(place)
    search.heap[at], search.keys[at], search.slot[vertex] = vertex, key, place


@helper
def _sift_up(search: Frontier, place: Integer, vertex: Integer, key: float) -> None:
    while place > 1 and search.keys[place >> 1] > key:
        _put(search, place, search.heap[place >> 1], search.keys[place >> 1])
        place >>= 1
    _put(search, place, vertex, key)


@helper
def _refill_top(search: Frontier, size: int) -> None:
    """Sink the gap at the top to a leaf, and put there the entry that lies just past `size`."""
    if size == 0:
        return
    place: Integer = np.int64(1)
    while 2 * place < size:
        child = 2 * place + (search.keys[2 * place + 1] < search.keys[2 * place])
        _put(search, place, search.heap[child], search.keys[child])
        place = child
    if 2 * place == size:
        _put(search, place, search.heap[size], search.keys[size])
        place = size
    _sift_up(search, place, search.heap[size + 1], search.keys[size + 1])
