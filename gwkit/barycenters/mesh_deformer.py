"""Carries a whole shape along when its samples move."""

from collections.abc import Sequence

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import rotated, unrotated
from gwkit.geometry.deform.embedded import EmbeddedGraph
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.numerics.arrays import Floats, Mask

_RADIUS = 0.12  # in sizes: the mesh keeps its own shape over about this
_STEPS = 12


class MeshDeformer:
    """Bends a mesh as rigidly as it can, so that it keeps its area and detail between two poses."""

    def __init__(self, mesh: CleanShape, count: int) -> None:
        graph, areas = geodesic_graph(mesh), mesh.areas + 1e-3 * mesh.areas.mean()
        self._coarse, self._fine = (
            EmbeddedGraph.of(mesh, mesh.points, graph, areas, nodes) for nodes in (count, len(mesh.points))
        )
        self.samples, self.cell = self._coarse.nodes, self._coarse.cell

    def following(self, moved: Floats, kept: Mask, poses: Sequence[Floats], shares: Floats, blend: Floats) -> Floats:
        """The mesh with its kept samples near `moved`, the others near `blend`, and the poses' detail blended."""
        anchors = self.samples[self.cell]
        offsets = sum(
            share * unrotated(pose - pose[anchors], self._rotations(pose[self.samples]))
            for pose, share in zip(poses, shares, strict=True)
        )
        samples = blend[self.samples]
        samples[kept] = moved
        goals: Floats = samples[self.cell] + rotated(np.asarray(offsets), self._rotations(samples))
        arap, weights = self._fine.arap.blended(poses, shares), self._fine.areas / (_RADIUS**2 * self._fine.areas.sum())
        return arap.solver(weights * (kept[self.cell] + 1e-4)).fit(arap.at(goals), goals, _STEPS).positions

    def _rotations(self, samples: Floats) -> Floats:
        """For each vertex, how its sample has rotated."""
        return self._coarse.arap.at(samples).rotations[self.cell]
