"""A shape or matrix as some of its vertices, with their masses and a way to find the distances between them."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gwkit.errors import InputError, OptionError
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.geodesic_space import GeodesicSpace
from gwkit.geometry.geodesics.node_graph import node_graph
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.geometry.graph import Graph
from gwkit.geometry.sampling import farthest_points, farthest_rows, farthest_vertices
from gwkit.geometry.scan_areas import scan_areas
from gwkit.geometry.size import size_from_distances, size_from_points
from gwkit.io.distances import as_distances, is_path, recognised_distances
from gwkit.io.objects import as_shape
from gwkit.io.vertex_numbers import as_vertex_weights
from gwkit.numerics.arrays import Floats, Indices, as_count, as_number, totals
from gwkit.shape import Shape
from gwkit.space import Space

METRICS = "auto", "geodesic", "euclidean", "precomputed"
_NODES = 20_000  # through which the samples' geodesics run on a much finer shape; that lengthens them by 0.7 %


def read_geometry(given: Any, name: str, metric: str) -> Shape | Floats:
    """A shape, or a matrix of distances."""
    if metric not in METRICS:
        raise OptionError(f"metric {metric!r} is unknown; choose from {', '.join(METRICS)}")
    name = os.fspath(given) if is_path(given) else name
    if isinstance(given, Space) and given.points is not None and metric != "precomputed":
        return Shape(given.points, name=name)
    if isinstance(given, Space):
        matrix: Floats | None = given.cost ** (1 / (given.power or 1))
    else:
        matrix = as_distances(given, name) if metric == "precomputed" else recognised_distances(given, name)
    if matrix is not None and metric not in ("auto", "precomputed"):
        raise InputError(f"{name}: this is a matrix of distances, so it has no {metric} ones; leave the metric out")
    return as_shape(given, name) if matrix is None else matrix


@dataclass(frozen=True, eq=False)
class Measured:
    """Some vertices of a shape, with their masses and distances in its own unit.

    Attributes:
        cell: for each vertex of the file, the point that carries its mass, or -1.
        size: the root of the area or, without one, a like length from the spread of the points.
        has_areas: whether the masses are areas.
        build: (masses, unit of length, power) -> the space.
    """

    vertices: Indices
    cell: Indices
    masses: Floats
    metric: str
    size: float
    has_areas: bool
    build: Callable[[Floats, float, float], Space]

    @classmethod
    def of(cls, geometry: Shape | Floats, samples: int | None, metric: str, weights: Any = None) -> "Measured":
        count = None if samples is None else as_count(samples, "samples")
        if weights is not None:
            weights = as_vertex_weights(weights, geometry if isinstance(geometry, Shape) else len(geometry), "weights")
        if isinstance(geometry, Shape):
            return _of_shape(
                replace(clean(geometry, keep_debris=True), given_weights=weights), geometry.name, count, metric
            )
        return _of_matrix(geometry, count, weights)

    def space(self, power: float, unit: float = 1.0, mass: float | None = None) -> Space:
        """With lengths divided by `unit`, and masses that add up to `mass` if that is given."""
        masses = self.masses if mass is None else self.masses * (mass / self.masses.sum())
        space = self.build(masses, unit, as_number(power, "power", above=0))
        space.vertices = self.vertices
        return space


def _of_matrix(matrix: Floats, count: int | None, weights: Floats | None) -> Measured:
    whole, chosen = Space(matrix, weights), np.arange(len(matrix))
    cell = chosen
    if count is not None and count < len(matrix):
        chosen, cell = farthest_rows(matrix.__getitem__, len(matrix), count, int(whole.eccentricity.argmax()))
        matrix = matrix[np.ix_(chosen, chosen)]
    size, build = size_from_distances(whole.mean_square_cost), partial(_from_matrix, matrix)
    return Measured(chosen, cell, totals(cell, whole.weights), "precomputed", size, False, build)


def _of_shape(shape: CleanShape, name: str, count: int | None, metric: str) -> Measured:
    areas = scan_areas(shape) if shape.faces is None else shape.areas
    if shape.given_weights is not None:
        masses = shape.masses
    else:  # a point that the file repeats counts as often
        masses = totals(kept := shape.new_index[shape.new_index >= 0]) / len(kept) if areas is None else areas
    if not masses.any():
        raise InputError(f"{name}: only vertices without a position or a face have weight; give others some")
    size = size_from_points(shape.points, masses) if areas is None else float(areas.sum()) ** 0.5
    count = None if count is None or count >= len(masses) else count
    # An extremity, so that neither the vertices' order nor their placement chooses the samples.
    first = int(((shape.points - np.average(shape.points, 0, masses)) ** 2).sum(1).argmax())
    if metric == "geodesic" or (metric == "auto" and shape.faces is not None):
        metric, (chosen, cell, build) = "geodesic", _along_surface(shape, count, first)
    else:
        every = np.arange(len(masses))
        chosen, cell = (every, every) if count is None else farthest_points(shape.points, count, first)[:2]
        metric, build = "euclidean", partial(_from_points, shape.points[chosen] + shape.origin)
    has_areas, in_file = areas is not None and shape.given_weights is None, np.append(cell, -1)[shape.new_index]
    return Measured(shape.original[chosen], in_file, totals(cell, masses, len(chosen)), metric, size, has_areas, build)


def _along_surface(shape: CleanShape, count: int | None, first: int) -> tuple[Indices, Indices, Any]:
    """The chosen points, the nearest of them to each point, and the `build` of their space."""
    if count is not None and len(shape.points) > 2 * (wanted := max(_NODES, 4 * count)):
        (points, node, graph), first = node_graph(shape, wanted, first), 0
    else:
        points = node = np.arange(len(shape.points))
        graph = Graph.of_edges(len(points), *geodesic_graph(shape).edges())  # on a mesh, some edges run one way
    nodes, cell = (points, points) if count is None else farthest_vertices(graph, count, first)[:2]
    return points[nodes], cell[node], partial(_from_graph, graph, nodes)


def _from_graph(graph: Graph, nodes: Indices, masses: Floats, unit: float, power: float) -> Space:
    return GeodesicSpace(graph._replace(lengths=graph.lengths / unit), nodes, masses, power)


def _from_points(points: Floats, masses: Floats, unit: float, power: float) -> Space:
    return Space.from_points(points / unit, masses, power)


def _from_matrix(distances: Floats, masses: Floats, unit: float, power: float) -> Space:
    space = Space(distances if unit == power == 1 else (distances / unit) ** power, masses)
    space.power = None if power == 1 else power
    return space
