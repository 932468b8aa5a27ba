"""A shape as samples with masses and distances: what matching, barycenters and collections work on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.embedded import EmbeddedGraph
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.geodesics.node_graph import node_graph, with_holes_bridged
from gwkit.geometry.geodesics.sweeping import distances_from_many
from gwkit.geometry.graph import Graph
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes, oriented_outwards
from gwkit.geometry.sampling import farthest_points, farthest_rows
from gwkit.geometry.scan_areas import disc_areas
from gwkit.geometry.size import size_from_distances
from gwkit.numerics.arrays import Floats, Indices, totals
from gwkit.numerics.trees import PointTree

_COARSE_NEIGHBOURS = 8  # of a sample in the coarse graph
_REFERENCE_SAMPLES = 48  # whose distances bound all others closely


class DistanceBounds(NamedTuple):
    """Two matrices that enclose the true distances. They are one matrix where those are known."""

    low: Floats
    high: Floats

    def between(self, rows: Indices | slice, columns: Indices | slice) -> "DistanceBounds":
        return DistanceBounds(self.low[rows][:, columns], self.high[rows][:, columns])

    def among(self, points: Indices | slice) -> "DistanceBounds":
        return DistanceBounds(*(np.ascontiguousarray(bound, np.float32) for bound in self.between(points, points)))

    def transposed(self) -> "DistanceBounds":
        return DistanceBounds(self.low.T, self.high.T)


@dataclass(frozen=True, eq=False)
class SampledShape:
    """Nodes in farthest-point order. The first of them are the samples, whose distances to all nodes are known.

    Attributes:
        nodes: the shape's point that each node is.
        cell: the nearest node to each of the shape's points.
        areas: of each node's cell or, for a shape that is no surface, its number of points.
        distances: (samples, nodes). A path around a hole is too long and a line across it too short, hence bounds.
        unit: the shape's length that counts as 1 here.
        surface: the nodes in space, if they lie on a surface in 3D.
        gradients: (samples, samples) the surface's `distance_gradients`, if they were asked for.
        density: each node's mass over its area.
        features: the mean of the shape's over each node's cell.
    """

    nodes: Indices
    cell: Indices
    areas: Floats
    distances: DistanceBounds
    unit: float = 1.0
    surface: DeformationGraph | None = None
    gradients: Floats | None = None
    density: Floats | float = 1.0
    features: Floats | None = None
    _nearest: dict[int, Indices] = field(default_factory=dict, repr=False)
    _curvatures: dict[tuple[int, float], Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def geodesic(cls, shape: CleanShape, count: int, samples: int, start: np.random.Generator | int) -> "SampledShape":
        nodes, cell, graph = node_graph(shape, count, start)
        points, loops = shape.points[nodes], np.full(len(nodes), -1)
        loops[cell[shape.boundary_loops >= 0]] = shape.boundary_loops[shape.boundary_loops >= 0]
        areas = totals(cell, disc_areas(shape.points) if shape.faces is None else shape.areas, len(nodes))
        areas = np.maximum(areas, 1e-6 * areas.mean())
        sources, bridged = np.arange(min(samples, len(nodes))), with_holes_bridged(graph, points, loops)
        high = distances_from_many(graph, sources)
        distances = DistanceBounds(high if bridged is None else distances_from_many(bridged, sources), high)
        if points.shape[1] != 3 or len(nodes) < 3:
            return cls(nodes, cell, areas, distances)
        if shape.faces is None:
            normals = oriented_outwards(points, fitted_planes(PointTree(shape.points), points, NEIGHBOURS)[0], graph)
        else:
            normals = topology.unit(topology.sum_by(cell, shape.normals * shape.areas[:, None], len(nodes)))
        return cls(nodes, cell, areas, distances, surface=DeformationGraph(points, normals, areas, graph, loops >= 0))

    @classmethod
    def euclidean(cls, points: Floats, count: int, samples: int, first: int | None = None) -> "SampledShape":
        first = int(((points - points.mean(0)) ** 2).sum(1).argmax()) if first is None else first
        nodes, cell, _ = farthest_points(points, min(count, len(points)), first)
        distances = cdist(points[nodes[:samples]], points[nodes])
        return cls(nodes, cell, totals(cell), DistanceBounds(distances, distances))

    @classmethod
    def from_rows(
        cls, row: Callable[[int], Floats], size: int, count: int, samples: int, first: int | None = None
    ) -> "SampledShape":
        """Of `size` points, given a function from one of them to its distances from all."""
        nodes, cell = farthest_rows(row, size, count, first)
        distances = np.array([row(node)[nodes] for node in nodes[:samples]])
        return cls(nodes, cell, totals(cell), DistanceBounds(distances, distances))

    @property
    def samples(self) -> int:
        return len(self.distances.low)

    @property
    def area(self) -> float:
        return float(self.areas.sum())

    @property
    def has_holes(self) -> bool:
        return self.distances.low is not self.distances.high

    @property
    def mean_distance(self) -> float:
        """Between two of its points, in sizes. Limbs that are merged make it shorter."""
        return float(self.masses(self.samples) @ self.distances.high @ self.areas) / self.area**2.5

    def nearest_samples(self, count: int) -> Indices:
        """For each node, the nearest of the first `count` samples."""
        if count not in self._nearest:
            nearest = self.distances.high[:count].argmin(0)
            nearest[:count] = np.arange(count)
            self._nearest[count] = nearest
        return self._nearest[count]

    def curvature(self, count: int, radius: float) -> Floats:
        """The surface's around the first samples. Copies in another unit or of the other hand share the result."""
        assert self.surface is not None
        if (key := (count, round(float(np.log(radius * self.unit)), 6))) not in self._curvatures:
            self._curvatures[key] = self.surface.curvature(self.distances.high[:count], radius)
        return self._curvatures[key]

    def masses(self, count: int) -> Floats:
        """The nodes' masses, gathered on the first `count` samples."""
        return totals(self.nearest_samples(count), self.areas * self.density, count)

    def separation(self, first: Indices, second: Indices) -> Floats:
        """A close lower bound on the distance between pairs of nodes, by the triangle inequality."""
        references = self.distances.high[:_REFERENCE_SAMPLES]
        gaps = references.take(first, 1)
        gaps -= references.take(second, 1)
        return np.abs(gaps, out=gaps).max(0)

    def coarse_surface(self, count: int) -> DeformationGraph:
        """The surface of the first `count` samples."""
        assert self.surface is not None
        nearest, distances = self.nearest_samples(count), self.distances.high[:count, :count]
        normals = topology.unit(topology.sum_by(nearest, self.surface.normals * self.areas[:, None], count))
        normals = topology.unit(normals + self.surface.normals[:count])
        neighbours = min(_COARSE_NEIGHBOURS, count - 1)
        first = np.repeat(np.arange(count), neighbours + 1)
        second = np.argpartition(distances, neighbours, axis=1)[:, : neighbours + 1].ravel()
        first, second = first[first != second], second[first != second]
        graph = Graph.of_edges(count, first, second, distances[first, second])
        boundary = np.bincount(nearest, self.surface.boundary, count) > 0
        return DeformationGraph(self.surface.points[:count], normals, self.masses(count), graph, boundary)

    def embedded(self, coarse: DeformationGraph) -> EmbeddedGraph:
        """All the nodes, carried by those of a coarse surface."""
        assert self.surface is not None
        count = len(coarse.points)
        return EmbeddedGraph(
            self.surface.points, np.arange(count), self.nearest_samples(count), coarse.graph, coarse.areas
        )

    def with_gradients(self) -> "SampledShape":
        assert self.surface is not None
        return replace(self, gradients=self.surface.distance_gradients(self.distances.low))

    def with_data_of(self, shape: CleanShape) -> "SampledShape":
        """With the weights and features that were given for the shape."""
        density, features = self.density, shape.features
        if shape.given_weights is not None:
            density = np.bincount(self.cell, shape.masses) / shape.masses.sum() * self.area / self.areas
        if features is not None:
            features = topology.sum_by(self.cell, features) / np.bincount(self.cell)[:, None]
        return replace(self, density=density, features=features)

    def without_surface(self) -> "SampledShape":
        """With nothing but its distances, from which its size then follows."""
        shares = self.areas / self.area
        mean_square = self.masses(self.samples) @ (self.distances.high.astype(float) ** 2 @ shares) / self.area
        return replace(self, areas=shares * size_from_distances(mean_square) ** 2, surface=None, gradients=None)

    def measured_in(self, unit: float) -> "SampledShape":
        """With distances in single precision, which is safe once they are near 1."""
        factor, shape = self.unit / unit, self.distances.high.shape
        high = np.multiply(self.distances.high, factor, out=np.empty(shape, np.float32))
        low = np.multiply(self.distances.low, factor, out=np.empty_like(high)) if self.has_holes else high
        surface = self.surface and self.surface.scaled(factor)
        return replace(
            self, areas=self.areas * factor**2, distances=DistanceBounds(low, high), unit=unit, surface=surface
        )

    def mirrored(self) -> "SampledShape":
        assert self.surface is not None and self.gradients is not None
        return replace(self, surface=self.surface.mirrored(), gradients=self.gradients.conj())
