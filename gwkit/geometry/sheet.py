"""A surface in 3D as a graph of oriented points: all that bending it or reading its curvature needs."""

from dataclasses import dataclass, replace

import numpy as np

from gwkit.arrays import Floats, Mask
from gwkit.geometry.elastic import Elastic
from gwkit.geometry.paths import Graph

MIRROR = np.array([-1.0, 1.0, 1.0])
_SPRINGS = 14
_COARSE_SPRINGS = 8


@dataclass(frozen=True, eq=False)
class Sheet:
    """Points on a surface in 3D, with their normals, areas and neighbours, and which of them lie on its rim."""

    points: Floats
    normals: Floats
    weights: Floats
    graph: Graph
    rim: Mask

    @classmethod
    def linked(cls, points: Floats, normals: Floats, weights: Floats, distances: Floats, rim: Mask) -> "Sheet":
        """With each point linked to those nearest by `distances`."""
        count = min(_COARSE_SPRINGS, len(points) - 1)
        first = np.repeat(np.arange(len(points)), count + 1)
        second = np.argpartition(distances, count, axis=1)[:, : count + 1].ravel()
        first, second = first[first != second], second[first != second]
        return cls(points, normals, weights, Graph.of_edges(len(points), first, second, distances[first, second]), rim)

    @property
    def spacing(self) -> float:
        return float(np.sqrt(self.weights.mean()))

    def scaled(self, factor: float) -> "Sheet":
        graph = self.graph._replace(lengths=self.graph.lengths * factor)
        return replace(self, points=self.points * factor, weights=self.weights * factor**2, graph=graph)

    def mirrored(self) -> "Sheet":
        return replace(self, points=self.points * MIRROR, normals=self.normals * MIRROR)

    def elastic(self) -> Elastic:
        first, second, lengths = self.graph.edges()
        order = np.lexsort((lengths, first))
        near = order[np.arange(len(order)) - self.graph.starts[first] < _SPRINGS]
        first, second, lengths = Graph.of_edges(self.graph.size, first[near], second[near], lengths[near]).edges()
        stiffness = np.sqrt(self.weights[first] * self.weights[second]) / (lengths**2 + 0.3 * self.spacing**2)
        return Elastic(self.points, first, second, stiffness * (4 * len(self.points) / len(first)))

    def smoothed(self, values: Floats, rounds: int) -> Floats:
        mean = self.graph.matrix(self.weights[self.graph.ends])
        total = mean.sum(1) + self.weights
        for _ in range(rounds):
            values = (mean @ values + self.weights * values) / total
        return values

    def roundness(self, rows: Floats, reach: float) -> Floats:
        """How tightly the surface curves around each of the first points, given their distances to all.

        On a log scale, low on a trunk and high on a limb. It survives both a change of pose and holes.
        """
        near = np.exp(-np.minimum(np.square(rows / np.float32(reach)), 30)) * self.weights
        points, normals = self.points[: len(rows)], self.normals[: len(rows)]
        total, centre = near.sum(1), near @ self.points
        squares = near @ (self.points**2).sum(1) - 2 * (centre * points).sum(1) + total * (points**2).sum(1)
        depth = ((total[:, None] * points - centre) * normals).sum(1)
        return np.arcsinh(2 * reach * depth / np.maximum(squares, 1e-12))
