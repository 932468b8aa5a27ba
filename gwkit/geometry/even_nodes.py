"""Evenly spread vertices of a surface, found along its edges: several times faster than by true geodesics."""

from typing import NamedTuple

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.geodesics.dijkstra import nearest_marked
from gwkit.geometry.geodesics.surface_graph import bridges, geodesic_graph
from gwkit.geometry.graph import Graph, chords
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes
from gwkit.geometry.sampling import farthest_vertices
from gwkit.geometry.scan_areas import disc_areas
from gwkit.numerics.arrays import Indices, totals
from gwkit.numerics.trees import PointTree

_NEIGHBOURS = 18  # two rings


class EvenNodes(NamedTuple):
    """The vertex that each node is, the nearest node to each vertex, and the pairs of nodes that are neighbours."""

    nodes: Indices
    cell: Indices
    first: Indices
    second: Indices

    @classmethod
    def of(cls, shape: CleanShape, count: int) -> "EvenNodes":
        graph = _edge_graph(shape)
        nodes, cell = _spread(shape, graph, count)
        return cls(nodes, cell, *nearest_marked(graph, nodes, _NEIGHBOURS)[:2])

    def surface(self, shape: CleanShape) -> DeformationGraph:
        """A cloud's normals have any sign."""
        points, count = shape.points[self.nodes], len(self.nodes)
        if shape.faces is None:
            areas, normals = disc_areas(points), fitted_planes(PointTree(shape.points), points, NEIGHBOURS)[0]
        else:
            areas = totals(self.cell, shape.areas, count)
            normals = topology.unit(topology.sum_by(self.cell, shape.normals * shape.areas[:, None], count))
        graph = Graph.of_edges(count, *chords(points, self.first, self.second))
        boundary = totals(self.cell, (shape.boundary_loops >= 0).astype(float), count) > 0
        return DeformationGraph(points, normals, np.maximum(areas, 1e-3 * areas.mean()), graph, boundary)


def simplified(shape: CleanShape, count: int) -> tuple[Indices, Indices | None]:
    """At most `count` of the vertices, and a face wherever three of their cells meet.

    Unlike edge collapse by quadrics this keeps the vertices evenly spread, as statistics on them need.
    """
    if len(shape.points) <= count:
        return np.arange(len(shape.points)), shape.faces
    nodes, cell = _spread(shape, _edge_graph(shape), count)
    if shape.faces is None:
        return nodes, None
    faces = cell[shape.faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(1)]
    faces = faces[np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]]
    used, corners = np.unique(faces, return_inverse=True)
    return nodes[used], corners.reshape(-1, 3)


def _edge_graph(shape: CleanShape) -> Graph:
    if shape.faces is None:
        return geodesic_graph(shape)
    first, second = np.hstack([topology.opposite_edges(shape.faces), bridges(shape.points, shape.components)[:2]])
    return Graph.of_edges(len(shape.points), *chords(shape.points, first, second))


def _spread(shape: CleanShape, graph: Graph, count: int) -> tuple[Indices, Indices]:
    if len(shape.points) <= count:
        return np.arange(len(shape.points)), np.arange(len(shape.points))
    outermost = int(((shape.points - shape.points.mean(0)) ** 2).sum(1).argmax())
    nodes, cell, _ = farthest_vertices(graph, count, outermost)
    cell[nodes] = np.arange(count)
    return nodes, cell
