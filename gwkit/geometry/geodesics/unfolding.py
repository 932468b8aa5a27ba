"""A graph whose shortest paths follow a mesh's geodesics.

Paths along edges zigzag, and overshoot by 5 to 10 %. So each vertex also gets an edge to the vertices it can
see when strips of triangles are unfolded flat, until its edges leave no wide angle between them. The heat
method is no alternative: it is wrong across components and on poor triangles.
"""

import numpy as np
from numpy.typing import NDArray

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.geometry.geodesics.dijkstra import Integer
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices

_WIDEST_ANGLE = np.radians(24)
_IN_LINE = 1e-9  # radians: rounding would else decide whether a vertex right behind another is seen
_DEEPEST = 10
_VERTICES_PER_CALL = 100_000  # short enough for Ctrl-C to be heard
_ROOM_PER_CORNER = 8


def mesh_graph(points: Floats, faces: Indices, opposite: Indices) -> Graph:
    corners = faces.ravel()
    order = np.argsort(corners)
    firsts = np.searchsorted(corners[order], np.arange(len(points) + 1))
    room = _ROOM_PER_CORNER * len(corners)  # pages that are never written cost no memory
    graph = Graph(np.zeros(len(points) + 1, dtype=np.int64), np.empty(room, np.uint32), np.empty(room))
    for band in threads.bands(len(points), _VERTICES_PER_CALL):
        _link_all(points, corners, opposite, order, firsts, graph, band.start, band.stop)
    return Graph(graph.starts, graph.ends[: graph.starts[-1]], graph.lengths[: graph.starts[-1]])


@kernel
def _link_all(
    points: Floats,
    corners: Indices,
    opposite: Indices,
    order: Indices,
    firsts: Indices,
    graph: Graph,
    start: int,
    stop: int,
) -> None:
    windows, rays = np.empty((_DEEPEST + 2, 3), np.int64), np.empty((_DEEPEST + 2, 4), np.complex128)
    for vertex in range(start, stop):
        graph.starts[vertex + 1] = graph.starts[vertex]
        for corner in order[firsts[vertex] : firsts[vertex + 1]]:
            _look_through(points, corners, opposite, corner, graph, windows, rays)


@helper
def _look_through(
    points: Floats,
    corners: Indices,
    opposite: Indices,
    corner: int,
    graph: Graph,
    windows: Indices,
    rays: NDArray[np.complex128],
) -> None:
    """Link a corner's vertex, placed at 0 in the complex plane, to what it sees through the opposite edge.

    A window on the stack is (the corner behind an edge, the edge's right vertex, depth). Its rays are the
    positions of the edge's right and left ends, and the right and left limits of what is visible.
    """
    vertex, face = corners[corner], corner - corner % 3
    right, left = corners[face + (corner + 1) % 3], corners[face + (corner + 2) % 3]
    at_right = complex(_length(points, vertex, right), 0.0)
    at_left = _apex(0j, at_right, _length(points, vertex, left), _length(points, right, left))
    _link(graph, vertex, right, at_right.real)
    _link(graph, vertex, left, _length(points, vertex, left))
    top = _push(windows, rays, np.int64(0), corner, right, np.int64(0), at_right, at_left, at_right, at_left)
    links = 2
    while top > 0 and links < _ROOM_PER_CORNER:
        top -= 1
        far, right, depth = opposite[windows[top, 0]], windows[top, 1], windows[top, 2] + 1
        at_right, at_left, low, high = rays[top, 0], rays[top, 1], rays[top, 2], rays[top, 3]
        if far < 0 or depth > _DEEPEST:
            continue
        right_corner, left_corner = far - far % 3 + (far + 1) % 3, far - far % 3 + (far + 2) % 3
        if corners[right_corner] != right:
            right_corner, left_corner = left_corner, right_corner
        tip = corners[far]
        at_tip = _apex(at_left, at_right, _length(points, corners[left_corner], tip), _length(points, right, tip))
        past_low, before_high = _turns_left(low, at_tip), _turns_left(at_tip, high)
        if past_low and before_high:
            _link(graph, vertex, tip, abs(at_tip))
            links += 1
        if past_low:
            top = _push(
                windows,
                rays,
                top,
                left_corner,
                right,
                depth,
                at_right,
                at_tip,
                low,
                at_tip if before_high else high,
            )
        if before_high:
            top = _push(
                windows,
                rays,
                top,
                right_corner,
                tip,
                depth,
                at_tip,
                at_left,
                at_tip if past_low else low,
                high,
            )


@helper
def _push(
    windows: Indices, rays: NDArray[np.complex128], top: Integer, corner: int, right: int, depth: Integer,
    at_right: complex, at_left: complex, low: complex, high: complex,
) -> Integer:  # fmt: skip
    between = high * low.conjugate()
    if between.imag <= np.tan(_WIDEST_ANGLE) * between.real:
        return top
    windows[top, 0], windows[top, 1], windows[top, 2] = corner, right, depth
    rays[top, 0], rays[top, 1], rays[top, 2], rays[top, 3] = at_right, at_left, low, high
    return top + 1


@helper
def _link(graph: Graph, vertex: int, other: int, length: float) -> None:
    stop = graph.starts[vertex + 1]
    for edge in range(max(graph.starts[vertex], stop - 64), stop):
        if graph.ends[edge] == other:
            graph.lengths[edge] = min(graph.lengths[edge], length)
            return
    graph.ends[stop], graph.lengths[stop], graph.starts[vertex + 1] = other, length, stop + 1


@helper
def _apex(start: complex, end: complex, from_start: float, from_end: float) -> complex:
    """The point at the given distances from two others, to the left of the line from start to end."""
    base = (end - start).real ** 2 + (end - start).imag ** 2 + 1e-300
    along = (from_start**2 - from_end**2 + base) / (2 * base)
    return start + (end - start) * complex(along, np.sqrt(max(from_start**2 / base - along**2, 0.0)))


@helper
def _turns_left(first: complex, second: complex) -> bool:
    between = second * first.conjugate()
    return between.imag > _IN_LINE * abs(between.real)


@helper
def _length(points: Floats, first: int, second: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (points[first, axis] - points[second, axis]) ** 2
    return np.sqrt(total)
