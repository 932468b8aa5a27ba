"""Reduces a surface of any resolution to a graph over a few thousand evenly spread nodes."""

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.geodesics.dijkstra import nearest_marked
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.geometry.graph import Graph, chords
from gwkit.geometry.sampling import farthest_vertices
from gwkit.geometry.voxels import voxel_width, voxels
from gwkit.numerics.arrays import Floats, Indices

_NEIGHBOURS = 22  # enough directions for paths not to zigzag
_MOST_CLOUD_POINTS = 40_000  # that a much denser cloud is thinned to: its graph takes 4 kB a point, and nodes are fewer
_SMALLEST_HOLE = 7  # nodes on its boundary; a smaller one changes no distance
_MOST_BOUNDARY_NODES = 48  # of one hole, since every two are linked


def node_graph(shape: CleanShape, count: int, start: np.random.Generator | int) -> tuple[Indices, Indices, Graph]:
    """The nodes in farthest-point order, the nearest node to each point, and the geodesic graph over the nodes.

    `start` is the first node, or chooses an extremity for that.
    """
    most = max(_MOST_CLOUD_POINTS, 2 * count)
    if shape.faces is not None or shape.points.shape[1] > 3 or len(shape.points) < 2 * most:
        return _on_all_points(shape, count, start)
    cube = voxels(shape.points, voxel_width(shape.points, most))
    kept = np.unique(cube, return_index=True)[1]
    if isinstance(start, int):
        kept[cube[start]], start = start, int(cube[start])
    nodes, cell, graph = _on_all_points(CleanShape(shape.points[kept], None, shape.origin, cube), count, start)
    return kept[nodes], cell[cube], graph


def _on_all_points(shape: CleanShape, count: int, start: np.random.Generator | int) -> tuple[Indices, Indices, Graph]:
    fine, count = geodesic_graph(shape), min(count, len(shape.points))
    if not isinstance(start, int):  # the second sample is an extremity, wherever the first one falls
        start = int(farthest_vertices(fine, min(2, count), int(start.integers(len(shape.points))))[0][-1])
    nodes, cell, gaps = farthest_vertices(fine, count, start)
    cell[nodes] = np.arange(count)
    near, adjacent = nearest_marked(fine, nodes, _NEIGHBOURS), _adjacent_cells(fine, cell, gaps)
    one, other = np.append(near[0], adjacent[0]), np.append(near[1], adjacent[1])
    return nodes, cell, Graph.of_edges(count, one, other, np.append(near[2], adjacent[2]))


def with_holes_bridged(graph: Graph, points: Floats, boundary_loops: Indices) -> Graph | None:
    """The graph with straight edges across each hole, or None if there is no hole to speak of.

    Where a piece is missing, the whole surface's geodesics lie between this graph's and the plain one's.
    """
    firsts, seconds = [], []
    for loop in np.flatnonzero(np.bincount(boundary_loops[boundary_loops >= 0]) >= _SMALLEST_HOLE):
        boundary = np.flatnonzero(boundary_loops == loop)[:_MOST_BOUNDARY_NODES]
        first, second = np.triu_indices(len(boundary), 1)
        firsts.append(boundary[first])
        seconds.append(boundary[second])
    return graph.plus(*chords(points, np.concatenate(firsts), np.concatenate(seconds))) if firsts else None


def _adjacent_cells(fine: Graph, cell: Indices, gaps: Floats) -> tuple[Indices, Indices, Floats]:
    """Edges between touching cells, which keep the graph connected however uneven the mesh is."""
    own = np.repeat(cell.astype(np.int32), np.diff(fine.starts))
    crossing = np.flatnonzero(own != cell.astype(np.int32)[fine.ends])
    first, second = np.searchsorted(fine.starts, crossing, side="right") - 1, fine.ends[crossing]
    return cell[first], cell[second], gaps[first] + fine.lengths[crossing] + gaps[second]
