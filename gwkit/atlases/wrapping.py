"""Lays the mean's mesh on a specimen, from a correspondence that is about right."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gwkit.atlases.procrustes import is_present
from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.embedded import EmbeddedGraph, Pulls
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.deform.icp import NonRigidIcp
from gwkit.geometry.deform.pieces import carried_along, followers
from gwkit.geometry.even_nodes import EvenNodes
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.transforms import reflection
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree

FEWEST_NODES = 2600
"""Of each surface, for the fit. A smooth one gets no more: a cusp then has a few, and keeps its form."""

_RESOLVED = 0.9  # coherence of the normals, below which the nodes are doubled. Teeth have 0.96, bodies 0.83, skulls 0.6

# Lengths are in sizes, the root of the mean's area.
_FIRST_RADIUS, _FIRST_STEPS = 0.01, 4  # of the fit to the given partners, which only evens out their rounding
# These two hold for the fewest nodes, and fall with more: among fine folds, every place has its like close by.
_NORMAL_WEIGHT = 0.12  # counts as much as a unit difference in normals, so that a wall's two faces stay apart
_CURVATURE_WEIGHT = 0.1  # counts as much as a deviation of curvature, so that cusps find each other
_TRIM = 0.05  # by which two specimens that are both whole may be cut differently
_FOREIGN = 0.15  # from the first fit, beyond which a part of the specimen is none of the mean's
_PARTNER_WEIGHT = 0.02  # of a given partner against a closest point; it only keeps a smooth region from sliding


@dataclass(frozen=True, eq=False)
class MeanMesh:
    points: Floats
    faces: Indices

    def wrapped(self, specimen: CleanShape, partners: Floats, mirrored: bool, scale: float | None = None) -> Floats:
        """Where each vertex lies on the specimen. Both that and its partner are in the file's frame, or NaN.

        `scale` is from the mean's lengths to the specimen's, if the match has fitted it.
        """
        present = is_present(partners)
        factors = (1 / scale if scale else self._scale(partners, present)) * (reflection(3) if mirrored else np.ones(3))
        faces = None if specimen.faces is None else specimen.faces[:, :: -1 if mirrored else 1]
        other = replace(specimen, points=specimen.points * factors, faces=faces)
        goals = (partners - specimen.origin) * factors
        following = self._followers(other, goals, present)
        present &= ~following
        pulls = Pulls(np.flatnonzero(present), goals[present], self._areas[present])
        rough = self._graph.fit(self._graph.near(pulls), pulls, _FIRST_RADIUS * self._size, _FIRST_STEPS)
        their_nodes = EvenNodes.of(other, max(len(self._even.nodes), FEWEST_NODES))
        fixed = their_nodes.surface(other) if faces is not None else self._cloud(other, their_nodes, rough)
        bent = self._fitted(fixed, rough, present[self._even.nodes], is_cloud=faces is None)
        points = self._graph.blended(bent)
        if faces is not None:
            walk, near = MeshWalk(other.points, faces), their_nodes.nodes[self._nearest(fixed, bent)[self._even.cell]]
            before, points = points, walk.positions(walk.closest(points, walk.faces_at(near)))
            at_rim = self._surface.boundary_distances[self._even.cell] < _TRIM * self._size
            allowed = np.where(at_rim, _TRIM * self._size, fixed.spacing / 2)
            present |= np.linalg.norm(points - before, axis=1) < allowed
        if following.any():
            points = carried_along(points, self.points, self._shape.components, following)
            present[following] = present[~following][PointTree(points[~following]).query(points[following])[1]]
        return np.where(present[:, None], points / factors + specimen.origin, np.nan)

    def _followers(self, specimen: CleanShape, goals: Floats, present: Mask) -> Mask:
        partner = np.full(len(goals), -1)
        if self._shape.components.any():
            partner[present] = PointTree(specimen.points).query(goals[present])[1]
        return followers(self._shape, self.points, specimen, partner)

    def _fitted(self, fixed: DeformationGraph, rough: Deformation, present: Mask, is_cloud: bool) -> Deformation:
        moving, size = self._surface, self._size
        reach = size * min(FEWEST_NODES / len(moving.points), 1)
        gaps, under = PointTree(rough.positions).query(fixed.points)
        at_break = moving.smoothed(1.0 * ~present, 1) > 0  # beyond the mean's own cap, the specimen goes on
        belongs = gaps < np.where(at_break[under], 2 * fixed.spacing, _FOREIGN * size)
        curvatures = _curvatures(moving, fixed, PointTree(fixed.points).query(rough.positions)[1], under, at_break)
        own, theirs = (_CURVATURE_WEIGHT * reach * (not is_cloud) * each[:, None] for each in curvatures)
        max_gap = _TRIM * size if is_cloud else None  # a cloud may hold clutter
        icp = NonRigidIcp(
            moving, fixed, _NORMAL_WEIGHT * reach * moving.coherence, (own, theirs), max_gap, (present, belongs)
        )
        pulls = Pulls(np.arange(len(present)), rough.positions, _PARTNER_WEIGHT * moving.areas * present)
        return icp.run(rough, *icp.closest(rough), pulls)

    def _scale(self, partners: Floats, present: Mask) -> float:
        """From the specimen's lengths to the mean's. By area, which a change of pose keeps."""
        faces = self.faces[present[self.faces].all(1)]
        own, theirs = (
            np.linalg.norm(topology.area_vectors(each, faces), axis=1).sum() for each in (self.points, partners)
        )
        if own * theirs > 0:
            return float(np.sqrt(own / theirs))
        return float(np.sqrt(self.points[present].var(0).sum() / partners[present].var(0).sum()))

    def _nearest(self, fixed: DeformationGraph, bent: Deformation) -> Indices:
        """For each node, the nearest fixed one on the same face of a wall."""
        own = np.hstack([bent.positions, fixed.spacing * rotated(self._surface.normals, bent.rotations)])
        return PointTree(np.hstack([fixed.points, fixed.spacing * fixed.normals])).query(own)[1]

    def _cloud(self, shape: CleanShape, even: EvenNodes, rough: Deformation) -> DeformationGraph:
        """With each normal on the side of the mean's nearest."""
        cloud = replace(even.surface(shape), areas=np.full(len(even.nodes), self._size**2 / len(even.nodes)))
        return cloud.facing_as(rough.positions, rotated(self._surface.normals, rough.rotations))

    @cached_property
    def _shape(self) -> CleanShape:
        return CleanShape(self.points, self.faces, np.zeros(3), np.arange(len(self.points)))

    @property
    def _areas(self) -> Floats:
        return self._shape.areas

    @property
    def _size(self) -> float:
        return float(self._areas.sum()) ** 0.5

    @cached_property
    def _even(self) -> EvenNodes:
        even = EvenNodes.of(self._shape, FEWEST_NODES)
        while 1.5 * len(even.nodes) < len(self.points) and even.surface(self._shape).coherence < _RESOLVED:
            even = EvenNodes.of(self._shape, 2 * len(even.nodes))
        return even

    @cached_property
    def _surface(self) -> DeformationGraph:
        return self._even.surface(self._shape)

    @cached_property
    def _graph(self) -> EmbeddedGraph:
        return EmbeddedGraph(self.points, self._even.nodes, self._even.cell, self._surface.graph, self._surface.areas)


def _curvatures(
    moving: DeformationGraph, fixed: DeformationGraph, there: Indices, back: Indices, at_break: Mask
) -> tuple[Floats, Floats]:
    """Relative to what both have. Near a break it is the break's, so each node there takes its partner's."""
    own_rim, their_rim = (each.smoothed(1.0 * each.boundary, 1) > 0 for each in (moving, fixed))
    alike = ~at_break & (own_rim == their_rim[there])
    own, theirs = moving.relative_curvature(np.flatnonzero(alike)), fixed.relative_curvature(there[alike])
    return np.where(alike | their_rim[there], own, theirs[there]), np.where(~alike[back] & their_rim, own[back], theirs)
