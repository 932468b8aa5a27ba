"""A surface in 3D as a graph of oriented points: all that bending it or reading its curvature needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gwkit.geometry.deform.arap import Arap
from gwkit.geometry.graph import Graph
from gwkit.geometry.normals import tangent_frames
from gwkit.geometry.transforms import reflection
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree

_ONE_SIDED = 0.7  # spacings between a point and its neighbours' centre; at a straight edge it is about 1
_FACING, _CONVEX = 0.85, 0.7  # shares of a view's points; at its outline normals face sideways
_LEAST_VARIATION = 0.05  # of the curvature; on a sphere or a plane all of it is due to sampling
_SHARP = 3.0  # a point that stands a third of a spacing above its neighbours is sharp
_ARAP_NEIGHBOURS = 14  # two rings: one alone does not resist folding


@dataclass(frozen=True, eq=False)
class DeformationGraph:
    """Points on a surface, with their outward normals, areas and neighbours, and which lie on its boundary."""

    points: Floats
    normals: Floats
    areas: Floats
    graph: Graph
    boundary: Mask

    @cached_property
    def spacing(self) -> float:
        return float(np.sqrt(self.areas.mean()))

    @property
    def one_sided(self) -> Mask:
        """The points whose neighbours lie mostly to one side: a boundary, found without faces."""
        around = PointTree(self.points).query(self.points, k=min(_ARAP_NEIGHBOURS, len(self.points)))[1]
        offsets = self.points[around].mean(1) - self.points
        offsets -= self.normals * (offsets * self.normals).sum(1, keepdims=True)
        return np.linalg.norm(offsets, axis=1) > _ONE_SIDED * self.spacing

    @cached_property
    def boundary_distances(self) -> Floats:
        """In a straight line."""
        return PointTree(self.points[self.boundary]).query(self.points)[0]

    @cached_property
    def is_one_view(self) -> bool:
        """Whether nearly all normals point into one half of space, and away from where the surface curves to."""
        facing = self.normals @ (self.areas @ self.normals) > 0
        return bool(facing.mean() > _FACING and np.mean(self.mean_curvature() > 0) > _CONVEX)

    @cached_property
    def coherence(self) -> float:
        """How well neighbours' normals agree: 1 on a plane, low where folds are finer than the spacing."""
        return float(np.linalg.norm(self.smoothed(self.normals, 1), axis=1).mean())

    def scaled(self, factor: float) -> "DeformationGraph":
        graph = self.graph._replace(lengths=self.graph.lengths * factor)
        return replace(self, points=self.points * factor, areas=self.areas * factor**2, graph=graph)

    def facing_as(self, points: Floats, normals: Floats) -> "DeformationGraph":
        """With each normal on the side of the nearest given one."""
        opposed = (normals[PointTree(points).query(self.points)[1]] * self.normals).sum(1) < 0
        return replace(self, normals=np.where(opposed[:, None], -self.normals, self.normals))

    def mirrored(self) -> "DeformationGraph":
        return replace(self, points=self.points * reflection(3), normals=self.normals * reflection(3))

    @cached_property
    def arap(self) -> Arap:
        first, second, lengths = self.graph.edges()
        order = np.argsort(first + lengths / (2 * lengths.max(initial=1e-300)))  # by point, then by length
        near = order[np.arange(len(order)) - self.graph.starts[first] < _ARAP_NEIGHBOURS]
        return Arap(self.points, Graph.of_edges(self.graph.size, first[near], second[near], lengths[near]), self.areas)

    def smoothed(self, values: Floats, rounds: int) -> Floats:
        mean = self.graph.matrix(self.areas[self.graph.ends])
        total, columns = mean.sum(1) + self.areas, values.reshape(len(values), -1)
        for _ in range(rounds):
            columns = (mean @ columns + self.areas[:, None] * columns) / total[:, None]
        return columns.reshape(values.shape)

    def mean_curvature(self) -> Floats:
        """At the scale of a few spacings, and in their inverse: positive on a bump, and on a log scale if sharp."""
        heights = ((self.points - self.smoothed(self.points, 1)) * self.normals).sum(1)
        return np.arcsinh(_SHARP * self.smoothed(heights, 1) / self.spacing)

    def relative_curvature(self, among: Indices | None = None) -> Floats:
        """The mean curvature in deviations from that of these points, since a sharp cusp belongs on a blunt one."""
        curvature = self.mean_curvature()
        usual = curvature if among is None or not len(among) else curvature[among]
        return (curvature - usual.mean()) / (usual.std() + _LEAST_VARIATION)

    def curvature(self, distances: Floats, radius: float) -> Floats:
        """The mean curvature within `radius` of each of the first points, given their distances to all.

        On a log scale, low on a trunk and high on a limb. It survives both a change of pose and holes.
        """
        near = np.exp(-np.minimum(np.square(distances / np.float32(radius)), 30)) * self.areas
        points, normals = self.points[: len(distances)], self.normals[: len(distances)]
        total, centre = near.sum(1), near @ self.points
        squares = near @ (self.points**2).sum(1) - 2 * (centre * points).sum(1) + total * (points**2).sum(1)
        depth = ((total[:, None] * points - centre) * normals).sum(1)
        return np.arcsinh(2 * radius * depth / np.maximum(squares, 1e-12))

    def distance_gradients(self, distances: Floats) -> Floats:
        """[i, k] is the gradient at point i of the distance from point k, as a complex number in i's tangent plane."""
        first, second, lengths = self.graph.edges()
        frames, count = tangent_frames(self.normals), len(distances)
        flat = np.einsum(
            "ei,ei->e", self.points[second] - self.points[first], (frames[:, 0] + 1j * frames[:, 1])[first]
        )
        # Neighbours on the far side of a thin limb say nothing about this side.
        weights = self.areas[second] * np.maximum(np.einsum("ei,ei->e", self.normals[first], self.normals[second]), 0)
        spread = np.maximum(np.bincount(first, weights * lengths**2 / 2), np.finfo(float).tiny)
        slope = self.graph.matrix((flat * weights / spread[first]).astype(np.complex64))[:count]
        return np.ascontiguousarray(slope @ distances.T - slope.sum(1)[:, None] * distances[:, :count].T, np.complex64)
