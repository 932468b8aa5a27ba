"""Bends the template onto one frame, from a start that is close, and says how well it then fits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwkit.errors import InputError
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.embedded import EmbeddedGraph, Pulls
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.deform.icp import NonRigidIcp
from gwkit.geometry.even_nodes import EvenNodes
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.normals import oriented_outwards
from gwkit.geometry.outliers import without_outliers
from gwkit.geometry.surface_map import filled
from gwkit.matching.config import Config
from gwkit.numerics.arrays import Floats
from gwkit.numerics.robust import geman_mcclure
from gwkit.numerics.trees import PointTree
from gwkit.shape import Shape

_CONFIG = Config()
_MEMORY = 0.7  # share of the last frame's stretch that counts as rest. The remainder pulls back to the template
_STIFFEST = 0.08  # sizes; a stiffer fit would undo what earlier frames have shown of the skin's sliding
_COVERED = 1.5  # node spacings, with the normals counted in; two samplings of one surface lie closer
_FLOATING = 0.7  # node spacings over the frame, and the cosine that tells this from lying past its boundary
_TORN = 0.5  # strain of a node, beyond which it has been crushed or dragged; a joint has less
_ROUGH_STEPS = 10  # towards a match's partners, after which each limb has turned


class Surface(NamedTuple):
    """A frame or the template. Its coordinates are the file's, less the origin of the whole sequence."""

    shape: CleanShape
    even: EvenNodes
    nodes: DeformationGraph

    @classmethod
    def of(cls, given: Shape, origin: Floats) -> "Surface":
        shape = clean(given, keep_debris=True)
        if shape.points.shape[1] != 3:
            raise InputError(f"{given.name}: its points have {shape.points.shape[1]} coordinates; track surfaces in 3D")
        if len(shape.points) < (fewest := _CONFIG.preparation.surface_nodes):
            raise InputError(f"{given.name}: it has too few points to show a surface; give at least {fewest}")
        shape = without_outliers(shape) if shape.faces is None else shape
        shape = replace(shape, points=shape.points + (shape.origin - origin), origin=origin)
        even = EvenNodes.of(shape, _CONFIG.growth.nodes)
        return cls(shape, even, even.surface(shape))


class Fit(NamedTuple):
    """`misfit` is the share of the frame that is left uncovered, plus that of the template that floats or is torn."""

    deformation: Deformation
    misfit: float


@dataclass(frozen=True, eq=False)
class Template:
    given: Shape
    surface: Surface

    @cached_property
    def nodes(self) -> DeformationGraph:
        nodes = self.surface.nodes
        if self.surface.shape.faces is not None:
            return nodes
        return replace(nodes, normals=oriented_outwards(nodes.points, nodes.normals, nodes.graph))

    @property
    def at_rest(self) -> Deformation:
        return self.nodes.arap.at(self.nodes.points)

    def fitted(self, frame: Surface, start: Deformation, last: Deformation) -> Fit:
        """Only what is close pulls, since limbs that touch hide each other's sides."""
        moving, fixed, config = self.nodes, self._facing(frame, start), _CONFIG.nonrigid
        size, rest = moving.areas.sum() ** 0.5, [moving.points, last.positions]
        weight = config.attribute_weight * size * self._are_meshes(frame)
        own, theirs = (weight * each.relative_curvature()[:, None] for each in (moving, fixed))
        icp = NonRigidIcp(
            moving, fixed, config.normal_weight * size, (own, theirs), config.radius * size,
            stiffest=_STIFFEST, rest=moving.arap.blended(rest, np.array([1 - _MEMORY, _MEMORY])),
        )  # fmt: skip
        none = Pulls(np.zeros(0, np.int64), np.zeros((0, 3)), np.zeros(0))
        found = moving.arap.at(icp.run(start, *icp.closest(start), none).positions)
        return Fit(found, self._misfit(found, fixed))

    def along(self, partners: Floats) -> Deformation | None:
        """A start from a position for each vertex of the file, or NaN. None if too few have one."""
        goals, graph = partners[self.surface.shape.original] - self.surface.shape.origin, self._graph
        if (known := np.isfinite(goals).all(1)).sum() < _CONFIG.preparation.surface_nodes:
            return None
        pulls = Pulls(np.flatnonzero(known), goals[known], (graph.areas / np.bincount(graph.cell))[graph.cell[known]])
        radius = _CONFIG.nonrigid.radius * graph.areas.sum() ** 0.5
        return self.nodes.arap.at(graph.fit(graph.near(pulls), pulls, radius / 2, _ROUGH_STEPS).positions)

    def laid_on(self, frame: Surface, deformation: Deformation) -> Floats:
        """Every vertex of the file. Those that the frame shows lie on its faces, and hidden ones keep their form."""
        shape, points = self.surface.shape, self._graph.blended(deformation)
        if frame.shape.faces is not None:
            own, theirs = self._oriented(deformation, self._facing(frame, deformation))
            walk, near = (
                MeshWalk(frame.shape.points, frame.shape.faces),
                frame.even.nodes[PointTree(theirs).query(own)[1]],
            )
            gaps = walk.positions(walk.closest(points, walk.faces_at(near[self._graph.cell]))) - points
            points += gaps * geman_mcclure(((gaps**2).sum(1, keepdims=True) / self.nodes.spacing**2) ** 2)
        result, finite = np.full((len(self.given), 3), np.nan), self.given.finite
        known = shape.new_index[finite]
        result[finite] = filled(self.given.points[finite], points[known] + shape.origin, known >= 0)
        return result

    @cached_property
    def _graph(self) -> EmbeddedGraph:
        shape, even, nodes = self.surface
        return EmbeddedGraph(shape.points, even.nodes, even.cell, nodes.graph, nodes.areas)

    def _misfit(self, deformation: Deformation, fixed: DeformationGraph) -> float:
        """A limb may be hidden in the frame's body, but cannot float over it."""
        moving, spacing = self.nodes, max(self.nodes.spacing, fixed.spacing)
        own, theirs = self._oriented(deformation, fixed)
        uncovered = PointTree(own).query(theirs)[0] > _COVERED * spacing
        gaps, closest = PointTree(fixed.points).query(deformation.positions)
        heights = np.einsum("ni,ni->n", deformation.positions - fixed.points[closest], fixed.normals[closest])
        astray = (heights > _FLOATING * np.maximum(gaps, spacing)) | (moving.arap.strain(deformation) > _TORN)
        return float(np.average(uncovered, weights=fixed.areas) + np.average(astray, weights=moving.areas))

    def _facing(self, frame: Surface, deformation: Deformation) -> DeformationGraph:
        """Only a closed mesh knows its outer side."""
        if self._are_meshes(frame) and not (frame.nodes.boundary.any() or self.nodes.boundary.any()):
            return frame.nodes
        faced = frame.nodes.facing_as(deformation.positions, rotated(self.nodes.normals, deformation.rotations))
        side = np.sign(np.vdot(faced.normals, frame.nodes.normals) or 1)
        return replace(faced, normals=side * frame.nodes.normals) if self._are_meshes(frame) else faced

    def _are_meshes(self, frame: Surface) -> bool:
        return frame.shape.faces is not None and self.surface.shape.faces is not None

    def _oriented(self, deformation: Deformation, fixed: DeformationGraph) -> tuple[Floats, Floats]:
        """The nodes of both, with normals that tell the two faces of a wall apart."""
        spacing, normals = max(self.nodes.spacing, fixed.spacing), rotated(self.nodes.normals, deformation.rotations)
        return np.hstack([deformation.positions, spacing * normals]), np.hstack([fixed.points, spacing * fixed.normals])
