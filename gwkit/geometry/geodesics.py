"""Distances along a surface, for meshes and for point clouds."""

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices
from gwkit.geometry import topology
from gwkit.geometry.body import Body
from gwkit.geometry.paths import Graph, nearest_marked
from gwkit.geometry.unfolding import mesh_graph

_TOUCHING = 7  # few enough not to leap between limbs
_IN_SIGHT = 28  # enough directions for paths not to zigzag


def geodesic_graph(body: Body) -> Graph:
    """A connected graph over the body's points, whose shortest paths are its geodesics."""
    if body.faces is None:
        return _cloud_graph(body.points)
    graph = mesh_graph(body.points, body.faces, body.facing)
    return graph.plus(*bridges(body.points, body.pieces))


def chords(points: Floats, first: Indices, second: Indices) -> tuple[Indices, Indices, Floats]:
    """Straight edges between pairs of points."""
    return first, second, np.linalg.norm(points[first] - points[second], axis=1)


def bridges(points: Floats, pieces: Indices) -> tuple[Indices, Indices, Floats]:
    """Straight edges that join all pieces, wherever two come about as close as they ever do.

    A seam is thus stitched along its length. Pieces are grouped by each bit of their label in turn, so the
    work does not grow with their number.
    """
    firsts, seconds = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    if pieces.any():
        spacing = KDTree(points).query(points, k=2)[0][:, 1]
    while pieces.any():
        gaps, nearest = np.full(len(points), np.inf), np.zeros(len(points), dtype=np.int64)
        largest = np.bincount(pieces).argmax()
        for bit in range(int(pieces.max()).bit_length()):
            for side in 0, 1:
                others = np.flatnonzero(pieces >> bit & 1 != side)
                asking = np.flatnonzero((pieces >> bit & 1 == side) & (pieces != largest))
                if len(asking):
                    gap, index = KDTree(points[others]).query(points[asking])
                    closer = gap < gaps[asking]
                    gaps[asking[closer]], nearest[asking[closer]] = gap[closer], others[index[closer]]
        least = np.full(pieces.max() + 1, np.inf)
        np.minimum.at(least, pieces, gaps)
        close = np.flatnonzero((gaps <= 1.3 * least[pieces] + spacing) & (pieces != largest))
        firsts.append(close)
        seconds.append(nearest[close])
        pieces = topology.components(len(least), pieces[close], pieces[nearest[close]])[pieces]
    return chords(points, np.concatenate(firsts), np.concatenate(seconds))


def _cloud_graph(points: Floats) -> Graph:
    count = len(points)
    nearest = KDTree(points).query(points, k=list(range(1, min(_TOUCHING + 1, count) + 1)))[1][:, 1:]
    first, second = np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()
    touching = Graph.of_edges(count, *chords(points, first, second))
    touching = touching.plus(*bridges(points, topology.components(count, first, second)))
    first, second, _ = nearest_marked(touching, np.arange(count), _IN_SIGHT)
    own_first, own_second, _ = touching.edges()
    return Graph.of_edges(count, *chords(points, np.append(first, own_first), np.append(second, own_second)))
