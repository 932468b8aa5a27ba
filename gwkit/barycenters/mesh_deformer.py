"""Carries a whole shape along when its samples move."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Arap, rotated, unrotated
from gwkit.geometry.geodesics.dijkstra import nearest_marked
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.geometry.graph import Graph, chords
from gwkit.geometry.sampling import farthest_vertices
from gwkit.numerics.arrays import Floats, Indices, Mask, totals

_RADIUS = 0.12  # in sizes: the mesh keeps its own shape over about this
_STEPS = 12
_SAMPLE_NEIGHBOURS = 10  # enough to fix a sample's rotation


class MeshDeformer:
    """Bends a mesh as rigidly as it can, so that it keeps its area and detail between two poses."""

    def __init__(self, mesh: CleanShape, count: int) -> None:
        assert mesh.faces is not None
        self._points, self._graph = mesh.points, geodesic_graph(mesh)
        self.samples, self.cell, _ = farthest_vertices(self._graph, min(count, len(mesh.points)), 0)
        self.cell[self.samples] = np.arange(len(self.samples))
        self._areas = mesh.areas + 1e-3 * mesh.areas.mean()
        self._fine = _arap(mesh.points, *topology.opposite_edges(mesh.faces), self._areas)

    @cached_property
    def _coarse(self) -> Arap:
        first, second, _ = nearest_marked(self._graph, self.samples, _SAMPLE_NEIGHBOURS)
        return _arap(self._points[self.samples], first, second, totals(self.cell, self._areas))

    def following(self, moved: Floats, kept: Mask, poses: Sequence[Floats], shares: Floats) -> Floats:
        """The mesh with its kept samples near `moved`, and elsewhere shaped like a blend of the poses."""
        anchors = self.samples[self.cell]
        offsets = sum(
            share * unrotated(pose - pose[anchors], self._rotations(pose[self.samples]))
            for pose, share in zip(poses, shares, strict=True)
        )
        samples = np.tensordot(shares, [pose[self.samples] for pose in poses], 1)
        samples[kept] = moved
        goals: Floats = samples[self.cell] + rotated(np.asarray(offsets), self._rotations(samples))
        arap, weights = self._fine.blended(poses, shares), self._areas / (_RADIUS**2 * self._areas.sum())
        return arap.solver(weights * (kept[self.cell] + 1e-4)).fit(arap.at(goals), goals, _STEPS).positions

    def _rotations(self, samples: Floats) -> Floats:
        """For each vertex, how its sample has rotated."""
        return self._coarse.at(samples).rotations[self.cell]


def _arap(points: Floats, first: Indices, second: Indices, areas: Floats) -> Arap:
    return Arap(points, Graph.of_edges(len(points), *chords(points, first, second)), areas)
