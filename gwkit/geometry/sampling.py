"""Farthest-point sampling: by straight distance, along a graph, or by any distances that can be read by rows.

Each sample is as far as can be from those before, so the first k are an even sample for any k.
"""

from collections.abc import Callable

import numpy as np

from gwkit.compiled import helper, kernel
from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.geodesics.dijkstra import Frontier, flood, new_frontier
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices

_BLOCK = 256  # vertices whose largest distance is kept, to find the farthest without reading all
_COARSE_MESH = 15_000  # vertices, below which they alone show a surface less finely than a scan
_UNEVEN_MESH = 3.0  # times the mean, for the area of the largest fiftieth of the vertices
_FACE_SAMPLES = 30_000


def farthest_points(points: Floats, count: int, first: int) -> tuple[Indices, Indices, Floats]:
    """The samples and, for each point, its nearest sample and how far that is."""
    samples, cell = np.full(count, first), np.zeros(len(points), dtype=np.int64)
    nearest = np.full(len(points), np.inf)
    _sample_points(np.ascontiguousarray(points.T), samples, cell, nearest)
    return samples, cell, np.sqrt(nearest)


def farthest_vertices(graph: Graph, count: int, first: int) -> tuple[Indices, Indices, Floats]:
    """As `farthest_points`, by shortest paths."""
    samples, cell = np.full(count, first), np.zeros(graph.size, dtype=np.int64)
    search = new_frontier(np.full(graph.size, np.inf))
    peaks = np.full(-(-graph.size // _BLOCK), np.inf)
    done = 0
    while done < count:  # early samples reach the whole graph and late ones little of it
        _sample_vertices(graph, samples, done, min(count, 2 * done + 1), search, cell, peaks)
        done = 2 * done + 1
    return samples, cell, search.distance


def farthest_rows(
    row: Callable[[int], Floats], size: int, count: int, first: int | None = None
) -> tuple[Indices, Indices]:
    """Up to `count` samples of `size` points, and each point's nearest sample."""
    first = int(row(0).argmax()) if first is None else first
    samples, cell, nearest = [first], np.zeros(size, dtype=np.int64), np.full(size, np.inf)
    while True:
        distances = row(samples[-1])
        cell[distances < nearest] = cell[samples[-1]] = len(samples) - 1
        nearest = np.minimum(nearest, distances)
        nearest[samples[-1]] = -1
        if len(samples) == min(count, size):
            return np.array(samples), cell
        samples.append(int(nearest.argmax()))


def surface_points(shape: CleanShape, rng: np.random.Generator) -> tuple[Floats, Indices]:
    """Points that cover the shape, and the vertex nearest to each. A coarse mesh gets more on its faces."""
    points, vertices = shape.points, np.arange(len(shape.points))
    if shape.faces is None:
        return points, vertices
    if len(points) >= _COARSE_MESH and np.quantile(shape.areas, 0.98) <= _UNEVEN_MESH * shape.areas.mean():
        return points, vertices
    more, _, nearest = face_points(shape, _FACE_SAMPLES, rng)
    return np.vstack([points, more]), np.append(vertices, nearest)


def face_points(mesh: CleanShape, count: int, rng: np.random.Generator) -> tuple[Floats, Indices, Indices]:
    """Random points, evenly spread over the area; the face that each lies on; and the nearest of its corners."""
    assert mesh.faces is not None
    areas = np.linalg.norm(topology.area_vectors(mesh.points, mesh.faces), axis=1)
    faces, shares = rng.choice(len(areas), count, p=areas / areas.sum()), rng.dirichlet(np.ones(3), count)
    corners = mesh.faces[faces]
    return np.einsum("fc,fci->fi", shares, mesh.points[corners]), faces, corners[np.arange(count), shares.argmax(1)]


@kernel
def _sample_points(axes: Floats, samples: Indices, cell: Indices, nearest: Floats) -> None:
    squares = np.zeros(len(nearest))
    for sample in range(len(samples)):
        for axis in range(len(axes)):
            line, centre = axes[axis], axes[axis, samples[sample]]
            for point in range(len(squares)):
                squares[point] += (line[point] - centre) ** 2
        farthest, best = 0, -1.0
        for point in range(len(squares)):
            if squares[point] < nearest[point]:
                nearest[point], cell[point] = squares[point], sample
            if nearest[point] > best:
                farthest, best = point, nearest[point]
            squares[point] = 0.0
        if sample + 1 < len(samples):
            samples[sample + 1] = farthest


@kernel
def _sample_vertices(
    graph: Graph, samples: Indices, start: int, stop: int, search: Frontier, cell: Indices, peaks: Floats
) -> None:
    for sample in range(start, stop):
        if sample > 0:
            samples[sample] = _farthest(search.distance, peaks)
        for place in range(flood(graph, samples[sample], search, samples, np.int64(0))):
            cell[search.reached[place]] = sample


@helper
def _farthest(distance: Floats, peaks: Floats) -> int:
    """Distances only fall, so each block's last known peak bounds it, and most blocks need no look."""
    best, farthest = -1.0, 0
    for block in range(len(peaks)):
        if peaks[block] > best:
            peak = -1.0
            for vertex in range(block * _BLOCK, min((block + 1) * _BLOCK, len(distance))):
                peak = max(peak, distance[vertex])
                if distance[vertex] > best:
                    best, farthest = distance[vertex], vertex
            peaks[block] = peak
    return farthest
