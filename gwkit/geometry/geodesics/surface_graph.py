"""The graph whose shortest paths are a shape's geodesics."""

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.geodesics.dijkstra import nearest_marked
from gwkit.geometry.geodesics.unfolding import mesh_graph
from gwkit.geometry.graph import Graph, chords
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_BRIDGE_SLACK = 1.3  # times the narrowest gap between two components
_TOUCHING = 7  # neighbours: few enough not to leap between limbs
_IN_SIGHT = 28  # neighbours: enough directions for paths not to zigzag


def geodesic_graph(shape: CleanShape) -> Graph:
    """A connected graph over the shape's points, whose shortest paths are its geodesics."""
    if shape.faces is None:
        return _cloud_graph(shape.points)
    graph = mesh_graph(shape.points, shape.faces, shape.opposite_corners)
    return graph.plus(*bridges(shape.points, shape.components))


def bridges(points: Floats, components: Indices) -> tuple[Indices, Indices, Floats]:
    """Straight edges that join all components, wherever two come about as close as they ever do.

    A seam is thus stitched along its length. Components are grouped by each bit of their label in turn, so the
    work does not grow with their number.
    """
    firsts, seconds = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    if components.any():
        spacing = PointTree(points).query(points, k=2)[0][:, 1]
    while components.any():
        gaps, nearest = np.full(len(points), np.inf), np.zeros(len(points), dtype=np.int64)
        largest = np.bincount(components).argmax()
        for bit in range(int(components.max()).bit_length()):
            for side in 0, 1:
                others = np.flatnonzero(components >> bit & 1 != side)
                asking = np.flatnonzero((components >> bit & 1 == side) & (components != largest))
                if len(asking):
                    gap, index = PointTree(points[others]).query(points[asking])
                    closer = gap < gaps[asking]
                    gaps[asking[closer]], nearest[asking[closer]] = gap[closer], others[index[closer]]
        least = np.full(components.max() + 1, np.inf)
        np.minimum.at(least, components, gaps)
        close = np.flatnonzero((gaps <= _BRIDGE_SLACK * least[components] + spacing) & (components != largest))
        firsts.append(close)
        seconds.append(nearest[close])
        components = topology.components(len(least), components[close], components[nearest[close]])[components]
    return chords(points, np.concatenate(firsts), np.concatenate(seconds))


def _cloud_graph(points: Floats) -> Graph:
    count = len(points)
    nearest = PointTree(points).query(points, k=list(range(1, min(_TOUCHING + 1, count) + 1)))[1][:, 1:]
    first, second = np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()
    touching = Graph.of_edges(count, *chords(points, first, second))
    touching = touching.plus(*bridges(points, topology.components(count, first, second)))
    first, second, _ = nearest_marked(touching, np.arange(count), _IN_SIGHT)
    own_first, own_second, _ = touching.edges()
    return Graph.of_edges(count, *chords(points, np.append(first, own_first), np.append(second, own_second)))
