"""How far points lie from a surface in 3D, and on which side: exactly from a mesh, or from a cloud's local form."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.face_tree import FaceTree
from gwkit.geometry.neighbours import spatial_order
from gwkit.geometry.normals import planes_in_space, tangent_frames
from gwkit.geometry.oriented_cloud import even_surface
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree

_BAND = 20_000  # points at a time, which bounds the memory
_ON_EDGE = 1e-9  # weight on a corner, below which a point lies on the opposite edge
_MARGIN = 0.01  # share of the diagonal by which two outlines of one thing may differ
_PATCH = 14  # points that fix the six terms of a quadric, with enough to spare for noise
_RIDGE = 0.01  # on those terms, in the patch's radius; it matters only where the points lie in a line
_OUTSIDE = 0.85  # radii of a patch past its last point: about the widest gap that random samples leave at an edge


class Projections(NamedTuple):
    """Each point lies `distances` along `normals` from the surface.

    Attributes:
        vertices: the shape's point nearest to where it meets the surface.
        beyond: the points that lie past the surface's boundary, rather than over it.
    """

    distances: Floats
    normals: Floats
    vertices: Indices
    beyond: Mask


class SignedDistance(ABC):
    """Positive on the side that a mesh's faces are wound to, or that a cloud is `facing`."""

    @staticmethod
    def of(shape: CleanShape) -> "SignedDistance":
        return _FromCloud(shape) if shape.faces is None else _FromMesh(shape)

    def __call__(self, points: Floats) -> Projections:
        order = spatial_order(points)
        bands = threads.spread(lambda band: self._projected(points[order[band]]), threads.bands(len(points), _BAND))
        back = np.argsort(order)
        return Projections._make(np.concatenate(column)[back] for column in zip(*bands, strict=True))

    @abstractmethod
    def _projected(self, points: Floats) -> Projections: ...


class _FromMesh(SignedDistance):
    """At an edge or a corner the side is that of the angle-weighted pseudonormal (Bærentzen and Aanæs 2005)."""

    def __init__(self, mesh: CleanShape) -> None:
        assert mesh.faces is not None
        self._tree, self._opposite = FaceTree(mesh.points, mesh.faces), mesh.opposite_corners.reshape(-1, 3)
        self._face_normals = topology.unit(topology.area_vectors(mesh.points, mesh.faces))
        corners = mesh.points[mesh.faces]
        edges = topology.unit(np.roll(corners, -1, axis=1) - corners)
        angles = np.arccos(np.clip(-np.einsum("fci,fci->fc", edges, np.roll(edges, 1, axis=1)), -1, 1))
        shares = (angles[..., None] * self._face_normals[:, None]).reshape(-1, 3)
        self._corner_normals = topology.sum_by(mesh.faces.ravel(), shares)
        self._on_boundary = mesh.boundary_loops >= 0
        self._margin = _MARGIN * np.linalg.norm(np.ptp(mesh.points, axis=0))

    def _projected(self, points: Floats) -> Projections:
        faces, weights = found = self._tree.closest(points)
        feet, corners, rows = self._tree.positions(found), self._tree.faces[faces], np.arange(len(points))
        vertices = corners[rows, ((self._tree.points[corners] - feet[:, None]) ** 2).sum(2).argmin(1)]
        zeros, opposite = (weights < _ON_EDGE).sum(1), self._opposite[faces, weights.argmin(1)]
        neighbour = self._face_normals[opposite // 3] * ((zeros == 1) & (opposite >= 0))[:, None]
        outward = self._face_normals[faces] + neighbour
        outward = topology.unit(np.where(zeros[:, None] > 1, self._corner_normals[vertices], outward))
        offsets = points - feet
        lengths, across = np.linalg.norm(offsets, axis=1), np.einsum("ni,ni->n", offsets, outward)
        signs = np.where(across < 0, -1.0, 1.0)
        is_off_edge = (zeros > 0) & (lengths > _ON_EDGE * self._margin)
        normals = np.where(is_off_edge[:, None], signs[:, None] * topology.unit(offsets), outward)
        at_boundary = np.where(zeros > 1, self._on_boundary[vertices], (zeros == 1) & (opposite == topology.BOUNDARY))
        beyond = at_boundary & (lengths**2 - across**2 > (self._margin + np.abs(across) / 2) ** 2)
        return Projections(signs * lengths, normals, vertices, beyond)


class _FromCloud(SignedDistance):
    """To a quadric through the nearest points. A plane would read the curvature between them as distance."""

    def __init__(self, cloud: CleanShape) -> None:
        points, self._facing = cloud.points, cloud.facing
        even: tuple[PointTree, Indices] = even_surface(points, len(points)) or (
            PointTree(points),
            np.arange(len(points)),
        )
        self._tree, self._vertices = even

    def _projected(self, points: Floats) -> Projections:
        around = self._tree.query(points, k=min(_PATCH, self._tree.n))[1].reshape(len(points), -1)
        vertices, normals = self._vertices[around[:, 0]], planes_in_space(self._tree.data, around)[0]
        if self._facing is not None:
            normals[np.einsum("ni,nki->n", normals, self._facing[self._vertices[around]]) < 0] *= -1
        frames, patches = tangent_frames(normals), self._tree.data[around]
        centres = patches.mean(1, keepdims=True)
        local = (np.concatenate([points[:, None], patches], axis=1) - centres) @ frames.swapaxes(1, 2)
        radii = np.sqrt((local[:, 1:, :2] ** 2).sum(2).mean(1)) + np.finfo(float).tiny ** 0.25
        local /= radii[:, None, None]
        own, aside = local[:, 0], np.linalg.norm(local[:, 0, :2], axis=1)
        foot = own[:, :2] / np.maximum(aside, 1)[:, None]  # a quadric says nothing beyond its points
        height, slope = _quadrics(local[:, 1:, :2] - foot[:, None], local[:, 1:, 2])
        tilted = topology.unit(np.column_stack([-slope, np.ones(len(points))]))
        distances = radii * np.einsum("ni,ni->n", own - np.column_stack([foot, height]), tilted)
        depth = np.einsum("nki,ni->nk", local[:, 1:, :2], topology.unit(own[:, :2])).max(1)
        beyond = aside - depth > _OUTSIDE + np.abs(own[:, 2]) / 2
        return Projections(distances, np.einsum("ni,nij->nj", tilted, frames), vertices, beyond)


def _quadrics(places: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Each patch's height and slope at the origin, by moving least squares."""
    u, v = places[..., 0], places[..., 1]
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=1)
    weighted = terms * np.exp(-(u * u + v * v))[:, None]
    system = weighted @ terms.swapaxes(1, 2) + _RIDGE * np.diag(np.arange(6) > 0)
    fitted = np.linalg.solve(system, weighted @ heights[..., None])[..., 0]
    return fitted[:, 0], fitted[:, 1:3]


def roughness(mesh: CleanShape) -> float:
    """The mean height of a vertex over its neighbours: about how far the mesh is from the surface it stands for."""
    assert mesh.faces is not None
    start, end = topology.opposite_edges(mesh.faces)
    offsets = topology.sum_by(start, mesh.points[end] - mesh.points[start]) / np.bincount(start)[:, None]
    return float(np.average(np.abs((offsets * mesh.normals).sum(1)), weights=mesh.areas))
