"""Shortest paths between given pairs of points, by A*: each search heads for its goal and stops there."""

import heapq

import numpy as np

from gwkit.compiled import helper, kernel
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices


def distances_between(graph: Graph, points: Floats, first: Indices, second: Indices) -> tuple[Floats, int]:
    """The distance within each pair, and how many vertices the searches visited in all.

    The points are in 3D, and no edge may be shorter than the straight line between its ends.
    """
    distances, best, owner = np.full(len(first), np.inf), np.empty(graph.size), np.full(graph.size, -1)
    points, first, second = np.ascontiguousarray(points), np.ascontiguousarray(first), np.ascontiguousarray(second)
    return distances, _fill(graph, points, first, second, best, owner, distances)


@kernel
def _fill(
    graph: Graph, points: Floats, first: Indices, second: Indices, best: Floats, owner: Indices, distances: Floats
) -> int:
    """`best[v]` holds only for the pair `owner[v]`, so nothing is cleared between searches."""
    visited = 0
    for pair in range(len(first)):
        start, goal = first[pair], second[pair]
        best[start], owner[start] = 0.0, pair
        heap = [(0.0, 0.0, start)]
        while heap:
            _, so_far, vertex = heapq.heappop(heap)
            if vertex == goal:
                distances[pair] = so_far
                break
            if so_far > best[vertex]:
                continue
            visited += 1
            for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
                end, length = np.int64(graph.ends[edge]), so_far + graph.lengths[edge]
                if owner[end] != pair or length < best[end]:
                    best[end], owner[end] = length, pair
                    heapq.heappush(heap, (length + _straight(points, end, goal), length, end))
    return visited


@helper
def _straight(points: Floats, one: np.int64, other: np.int64) -> float:
    total = 0.0
    for axis in range(3):
        total += (points[one, axis] - points[other, axis]) ** 2
    return total**0.5
