"""Bends many points by bending a graph on a few of them (embedded deformation, Sumner et al. 2007)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Arap, Deformation, rotated
from gwkit.geometry.geodesics.dijkstra import nearest_marked
from gwkit.geometry.geodesics.surface_graph import bridges
from gwkit.geometry.graph import Graph, chords
from gwkit.geometry.sampling import farthest_vertices
from gwkit.numerics.arrays import Floats, Indices, Mask, totals
from gwkit.numerics.trees import PointTree

FREE = 1e-6
"""Share of a node's area that holds it where it is, so that a piece on which nothing pulls does not drift."""

_NEIGHBOURS = 8  # of a node, enough to fix its rotation


class Pulls(NamedTuple):
    """Some points, where each should go, and the area with which it is pulled there. A point may recur."""

    points: Indices
    goals: Floats
    weights: Floats

    def plus(self, other: "Pulls") -> "Pulls":
        return Pulls._make(np.concatenate([own, theirs]) for own, theirs in zip(self, other, strict=True))

    def weighted(self, factors: Floats | Mask | float) -> "Pulls":
        return self._replace(weights=self.weights * factors)

    def misses(self, positions: Floats) -> Floats:
        return np.linalg.norm(positions[self.points] - self.goals, axis=1)


@dataclass(frozen=True, eq=False)
class EmbeddedGraph:
    """Each point moves with the node of its cell. The graph, the areas and any deformation are the nodes'."""

    points: Floats
    nodes: Indices
    cell: Indices
    graph: Graph
    areas: Floats

    @classmethod
    def of(cls, shape: CleanShape, rest: Floats, geodesics: Graph, areas: Floats, count: int) -> "EmbeddedGraph":
        """With at most `count` evenly spread nodes, for a shape whose points are at `rest`."""
        nodes = cell = np.arange(len(rest))
        if len(rest) > count:
            nodes, cell, _ = farthest_vertices(geodesics, count, 0)
            cell[nodes] = np.arange(count)
        if len(rest) <= count and shape.faces is not None:
            first, second = np.hstack([topology.opposite_edges(shape.faces), bridges(rest, shape.components)[:2]])
        else:
            first, second, _ = nearest_marked(geodesics, nodes, _NEIGHBOURS)
        graph = Graph.of_edges(len(nodes), *chords(rest[nodes], first, second))
        return cls(rest, nodes, cell, graph, totals(cell, areas))

    @cached_property
    def rest(self) -> Floats:
        return self.points[self.nodes]

    @cached_property
    def arap(self) -> Arap:
        return Arap(self.rest, self.graph, self.areas)

    def rigid(self, transform: Floats) -> Deformation:
        rotations = np.tile(transform[:3, :3].T, (len(self.nodes), 1, 1))
        return Deformation(self.rest @ transform[:3, :3].T + transform[:3, 3], rotations)

    def near(self, pulls: Pulls) -> Deformation:
        """A start for `fit`: nodes at their cells' goals. Each of the others moves with the nearest that has any."""
        weights, ends, _ = self._gathered(pulls)
        if (placed := weights > 0).all():
            return self.arap.at(ends)
        first, second, lengths = self.graph.edges()
        both = placed[first] & placed[second]
        among = Arap(self.rest, Graph.of_edges(len(ends), first[both], second[both], lengths[both]), self.areas)
        anchors = np.flatnonzero(placed)[PointTree(self.rest[placed]).query(self.rest)[1]]
        return among.at(ends).carried(self.rest, self.rest, anchors)

    def fit(self, start: Deformation, pulls: Pulls, radius: float, steps: int, momentum: float = 0.0) -> Deformation:
        """The shape keeps its own form over about the radius. Nodes on which nothing pulls follow their neighbours."""
        weights, ends, offsets = self._gathered(pulls)

        def goals(now: Deformation) -> Floats:
            return np.where(weights[:, None] > 0, ends - rotated(offsets, now.rotations), now.positions)

        return self.arap.solver((weights + FREE * self.areas) / radius**2).fit(start, goals, steps, momentum)

    def carried(self, deformation: Deformation) -> Deformation:
        """Of all the points, each moving rigidly with its node."""
        return deformation.carried(self.rest, self.points, self.cell)

    def misses(self, deformation: Deformation, pulls: Pulls) -> Floats:
        return pulls.misses(self.carried(deformation).positions)

    def blended(self, deformation: Deformation) -> Floats:
        """Where all the points go if each also follows its node's neighbours, which leaves no seam between cells."""
        if len(self.nodes) == len(self.points):
            return deformation.positions.copy()
        graph, total, weights = self.graph, np.zeros_like(self.points), np.zeros((len(self.points), 1))
        starts, stops = graph.starts[self.cell], graph.starts[self.cell + 1]
        for rank in range(-1, int(np.diff(graph.starts).max())):
            rows = np.flatnonzero(starts + rank < stops)
            nodes = self.cell[rows] if rank < 0 else graph.ends[starts[rows] + rank].astype(np.int64)
            squares = ((self.points[rows] - self.rest[nodes]) ** 2).sum(1, keepdims=True)
            nearness = 1 / (1 + squares / self.areas.mean()) ** 4
            total[rows] += nearness * deformation.carried(self.rest, self.points[rows], nodes).positions
            weights[rows] += nearness
        return total / weights

    def _gathered(self, pulls: Pulls) -> tuple[Floats, Floats, Floats]:
        """For each node: the weight on its cell, the mean goal, and the mean offset of the points that are pulled."""
        cell, count = self.cell[pulls.points], len(self.nodes)
        weights = totals(cell, pulls.weights, count)
        shares = (pulls.weights / np.maximum(weights[cell], np.finfo(float).tiny))[:, None]
        offsets = self.points[pulls.points] - self.rest[cell]
        return (
            weights,
            topology.sum_by(cell, shares * pulls.goals, count),
            topology.sum_by(cell, shares * offsets, count),
        )
