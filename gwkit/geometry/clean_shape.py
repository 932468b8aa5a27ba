"""A shape that can be measured, with the way back to its file's numbering."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gwkit.geometry import topology
from gwkit.numerics.arrays import Floats, Indices, Mask, totals


@dataclass(frozen=True, eq=False)
class CleanShape:
    """A cleaned shape. Its points are distinct, finite and centred; its faces are 3D and wound outwards.

    Attributes:
        origin: what was subtracted from the coordinates.
        new_index: for each vertex of the file, its number here, or -1 if it was set aside.
        changes: what cleaning did, as a count for each kind of change.
        given_weights: masses that replace the areas, for each vertex of the file.
        given_features: rows that partners should have alike, for each vertex of the file.
        given_normals: the file's own, for each of its vertices.
        given_distances: a matrix that replaces the distances between the file's vertices.
        stands_for: if points were added, the file's vertex that is nearest to each point.
    """

    points: Floats
    faces: Indices | None
    origin: Floats
    new_index: Indices
    changes: dict[str, int] = field(default_factory=dict)
    given_weights: Floats | None = None
    given_features: Floats | None = None
    given_normals: Floats | None = None
    given_distances: Floats | None = None
    stands_for: Indices | None = None

    @cached_property
    def original(self) -> Indices:
        """For each point, the first vertex of the file that it stands for."""
        if self.stands_for is not None:
            return self.stands_for
        kept = np.flatnonzero(self.new_index >= 0)[::-1]
        original = np.empty(len(self.points), dtype=np.int64)
        original[self.new_index[kept]] = kept
        return original

    @cached_property
    def masses(self) -> Floats:
        """Each point's given weight, else its area, else 1."""
        if self.given_weights is None:
            return np.ones(len(self.points)) if self.faces is None else self.areas
        kept = self.new_index >= 0
        return totals(self.new_index[kept], self.given_weights[kept])

    @property
    def features(self) -> Floats | None:
        return None if self.given_features is None else self.given_features[self.original]

    @property
    def facing(self) -> Floats | None:
        """For each point, a direction on the outer side of the surface, if that is known."""
        if self.faces is not None:
            return self.normals
        return None if self.given_normals is None else np.nan_to_num(self.given_normals[self.original])

    @cached_property
    def opposite_corners(self) -> Indices:
        assert self.faces is not None
        return topology.opposite_corners(self.faces)

    @cached_property
    def areas(self) -> Floats:
        """A third of the area of each vertex's faces."""
        assert self.faces is not None
        areas = np.linalg.norm(topology.area_vectors(self.points, self.faces), axis=1)
        return totals(self.faces.ravel(), np.repeat(areas / 3, 3), len(self.points))

    @cached_property
    def normals(self) -> Floats:
        assert self.faces is not None
        return topology.vertex_normals(self.points, self.faces)

    @cached_property
    def boundary_loops(self) -> Indices:
        """For each point, the number of the boundary it lies on, or -1."""
        if self.faces is None:
            return np.full(len(self.points), -1)
        return topology.boundary_loops(self.faces, self.opposite_corners, len(self.points))

    @cached_property
    def components(self) -> Indices:
        """For each point, the number of its connected component."""
        assert self.faces is not None
        return topology.components(len(self.points), *topology.opposite_edges(self.faces))

    def without(self, dropped: Mask, reason: str) -> "CleanShape":
        """The shape less some points and the faces that use them."""
        return self._renumbered(np.where(dropped, -1, np.arange(len(dropped))), reason)

    def merged(self, labels: Indices) -> "CleanShape":
        """The shape with one point, the first, for each label."""
        first = np.empty(labels.max() + 1, dtype=np.int64)
        first[labels[::-1]] = np.arange(len(labels))[::-1]
        return self._renumbered(first[labels], "duplicate points merged")

    def _renumbered(self, representative: Indices, reason: str) -> "CleanShape":
        kept = representative == np.arange(len(representative))
        if kept.all():
            return self
        number = np.append(np.where(representative >= 0, (np.cumsum(kept) - 1)[representative], -1), -1)
        faces = None if self.faces is None else number[self.faces][(representative[self.faces] >= 0).all(1)]
        changes = self._noting(reason, int((~kept).sum()))
        shape = replace(self, points=self.points[kept], faces=faces, new_index=number[self.new_index], changes=changes)
        return shape if self.stands_for is None else replace(shape, stands_for=self.stands_for[kept])

    def with_faces(self, faces: Indices, reason: str, count: int) -> "CleanShape":
        return replace(self, faces=faces, changes=self._noting(reason, count)) if count else self

    def _noting(self, reason: str, count: int) -> dict[str, int]:
        return self.changes | {reason: self.changes.get(reason, 0) + count}
