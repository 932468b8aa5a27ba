"""A surface of any resolution, reduced to a few thousand evenly spread nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices
from gwkit.geometry import topology
from gwkit.geometry.body import Body
from gwkit.geometry.geodesics import chords, geodesic_graph
from gwkit.geometry.normals import fitted_planes, turned_outwards
from gwkit.geometry.paths import Graph, farthest_samples, nearest_marked

_IN_SIGHT = 22
_MOST_RIM_NODES = 48  # on one boundary


@dataclass(frozen=True, eq=False)
class Surface:
    """Nodes are in farthest-point order, so the first k of them are an even sample for any k.

    Attributes:
        nodes: the body's point that each node is.
        cell: the nearest node to each of the body's points.
        weights: the area of each node's cell.
        graph: over the nodes; its shortest paths are the geodesics.
        loops: the boundary that each node's cell touches, or -1.
    """

    body: Body
    nodes: Indices
    cell: Indices
    weights: Floats
    graph: Graph
    loops: Indices

    @classmethod
    def of(cls, body: Body, count: int, rng: np.random.Generator) -> "Surface":
        fine, count = geodesic_graph(body), min(count, len(body.points))
        # The second sample is an extremity, wherever the first one falls.
        first = farthest_samples(fine, min(2, count), int(rng.integers(len(body.points))))[0][-1]
        nodes, cell, gaps = farthest_samples(fine, count, first)
        cell[nodes] = np.arange(count)
        seen, touching = nearest_marked(fine, nodes, _IN_SIGHT), _adjacent_cells(fine, cell, gaps)
        one, other = np.append(seen[0], touching[0]), np.append(seen[1], touching[1])
        graph = Graph.of_edges(count, one, other, np.append(seen[2], touching[2]))
        loops = np.full(count, -1)
        loops[cell[body.loops >= 0]] = body.loops[body.loops >= 0]
        areas = _cloud_areas(body.points) if body.faces is None else body.areas
        weights = np.bincount(cell, areas, count)
        return cls(body, nodes, cell, np.maximum(weights, 1e-6 * weights.mean()), graph, loops)

    @cached_property
    def points(self) -> Floats:
        return self.body.points[self.nodes]

    @property
    def area(self) -> float:
        return float(self.weights.sum())

    @property
    def spacing(self) -> float:
        """About how far apart the nodes are."""
        return float(np.sqrt(self.area / len(self.nodes)))

    @cached_property
    def normals(self) -> Floats:
        """Outward unit normals at the nodes of a surface in 3D."""
        body = self.body
        if body.faces is None:
            return turned_outwards(self.points, fitted_planes(KDTree(body.points), self.points, 12)[0], self.graph)
        return topology.unit(topology.sum_by(self.cell, body.normals * body.areas[:, None], len(self.nodes)))

    @cached_property
    def filled_graph(self) -> Graph | None:
        """The graph with straight edges across each hole, or None if there is no hole to speak of.

        Where a piece is missing, the whole surface's geodesics lie between this graph's and the plain one's.
        """
        firsts, seconds = [], []
        for loop in np.flatnonzero(np.bincount(self.loops[self.loops >= 0]) > 6):
            rim = np.flatnonzero(self.loops == loop)[:_MOST_RIM_NODES]
            first, second = np.triu_indices(len(rim), 1)
            firsts.append(rim[first])
            seconds.append(rim[second])
        if not firsts:
            return None
        return self.graph.plus(*chords(self.points, np.concatenate(firsts), np.concatenate(seconds)))


def _adjacent_cells(fine: Graph, cell: Indices, gaps: Floats) -> tuple[Indices, Indices, Floats]:
    """Edges between touching cells, which keep the graph connected however uneven the mesh is."""
    own = np.repeat(cell.astype(np.int32), np.diff(fine.starts))
    crossing = np.flatnonzero(own != cell.astype(np.int32)[fine.ends])
    first, second = np.searchsorted(fine.starts, crossing, side="right") - 1, fine.ends[crossing]
    return cell[first], cell[second], gaps[first] + fine.lengths[crossing] + gaps[second]


def _cloud_areas(points: Floats) -> Floats:
    """The area that each point stands for, from the disc that holds its nearest neighbours."""
    count = min(8, len(points) - 1)
    if count == 0:
        return np.ones(1)
    areas = np.pi * KDTree(points).query(points, k=[count + 1])[0][:, 0] ** 2 / count
    return np.minimum(areas, 10 * np.median(areas))
