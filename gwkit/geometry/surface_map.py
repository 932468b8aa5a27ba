"""From a partner for each vertex to a map between two surfaces, in their files' numbering and coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.geometry import moving
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.deform.wrapping import wrapped
from gwkit.geometry.face_tree import FaceTree
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.transforms import apply, kabsch, padded, reflection
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.carrying import Blends
from gwkit.numerics.trees import PointTree
from gwkit.shape import Shape

_FEWEST_TO_BEND = 20  # matched points
_FOLLOWED = 4  # placed points whose shifts another one takes


@dataclass(frozen=True, eq=False)
class SurfaceMap:
    """The fields are those of a `Match` and of its settings."""

    source: Shape
    target: Shape
    partners: Indices
    transform: Floats | None
    scale: float
    mirrored: bool
    landmarks: Indices | None = None

    @cached_property
    def wrapped(self) -> Floats:
        """Every source vertex that has a position, moved or bent onto the target."""
        dimension = max(self.source.points.shape[1], self.target.points.shape[1])
        points, finite = padded(self.source.points, dimension), self.source.finite
        result = np.full(points.shape, np.nan)
        if self.transform is not None:
            size = len(self.transform) - 1
            result[finite] = apply(self.transform, padded(points[finite], size))[:, :dimension]
            return result
        rest = points * self.scale * (reflection(dimension) if self.mirrored else 1.0)
        goals, placed = padded(self.target.points, dimension)[self.partners], self.partners >= 0
        placed &= finite & np.isfinite(goals).all(1)
        if dimension == 3 and (bent := self._bent()) is not None:
            goals, placed = bent[self.cleaned_source.new_index], self.cleaned_source.new_index >= 0
        result[finite] = _completed(rest[finite], goals[finite], placed[finite])
        return result

    @property
    def shape(self) -> Shape:
        """The source, with those points."""
        return moving.moved(self.source, self.wrapped, self.target, self.transform, self.mirrored)

    @cached_property
    def on_target(self) -> Blends:
        """Where each source vertex lands. On a cloud that is its partner."""
        theirs = self._theirs
        return _located(self.wrapped - self._origin, self.partners, theirs, theirs.points, self.transform is not None)

    def on_source(self, claimants: Indices) -> Blends:
        """The place on the source that has been laid on each target vertex, near the given source vertex."""
        points = padded(self.target.points, len(self._origin)) - self._origin
        vertices = self.wrapped[self.cleaned_source.original] - self._origin
        return _located(points, claimants, self.cleaned_source, vertices, self.transform is not None)

    @cached_property
    def cleaned_source(self) -> CleanShape:
        return clean(self.source, keep_debris=True)

    @cached_property
    def _theirs(self) -> CleanShape:
        return clean(self.target, keep_debris=True)

    @property
    def _origin(self) -> Floats:
        return padded(self._theirs.origin[None], self.wrapped.shape[1])[0, : self.wrapped.shape[1]]

    def _bent(self) -> Floats | None:
        own, theirs = self.cleaned_source, self._theirs
        partner = self.partners[own.original]
        partner = np.where(partner >= 0, theirs.new_index[partner], -1)
        if np.count_nonzero(partner >= 0) < _FEWEST_TO_BEND or own.points.shape[1] != theirs.points.shape[1]:
            return None
        rest = own.points * self.scale * (reflection(3) if self.mirrored else 1.0)
        given = np.zeros((0, 2), np.int64) if self.landmarks is None else self.landmarks
        pins = np.column_stack([own.new_index[given[:, 0]], theirs.new_index[given[:, 1]]])
        return wrapped(own, rest, theirs, partner, pins[(pins >= 0).all(1)]) + theirs.origin


def closest_places(shape: Shape, points: Floats) -> Blends:
    """On the shape's faces, or among its points if it has none. A point without a position gets corners of -1."""
    cleaned, placed = clean(shape, keep_debris=True), np.isfinite(points).all(1)
    points, near = padded(points, len(cleaned.origin)) - cleaned.origin, np.full(len(points), -1)
    near[placed] = cleaned.original[PointTree(cleaned.points).query(points[placed])[1]]
    return _located(points, near, cleaned, cleaned.points, anywhere=True)


def _located(points: Floats, near: Indices, shape: CleanShape, vertices: Floats, anywhere: bool) -> Blends:
    """The closest place to each point on the shape with these vertices: anywhere, or from the file's vertex `near` it.

    A bent shape may touch itself, and the closest place of all then lies on another limb.
    """
    corners, weights = np.repeat(near[:, None], 3, axis=1), np.tile([1.0, 0.0, 0.0], (len(near), 1))
    if shape.faces is not None and points.shape[1] <= 3:
        rows = np.flatnonzero((near >= 0) & (shape.new_index[near] >= 0) & np.isfinite(points).all(1))
        vertices, points = padded(vertices, 3), padded(points[rows], 3)
        if anywhere:
            faces, weights[rows] = FaceTree(vertices, shape.faces).closest(points)
        else:
            walk = MeshWalk(vertices, shape.faces)
            faces, weights[rows] = walk.closest(points, walk.faces_at(shape.new_index[near[rows]]))
        corners[rows] = shape.original[shape.faces[faces]]
    return Blends(corners, weights)


def _completed(rest: Floats, goals: Floats, placed: Mask) -> Floats:
    """The goals of the placed points. The others turn with the whole, and shift as the placed ones around them do."""
    if placed.all() or not placed.any():
        return goals if placed.any() else rest
    turned = apply(kabsch(rest[placed], goals[placed], np.ones(placed.sum())), rest)
    return filled(turned, goals, placed)


def filled(points: Floats, moved: Floats, known: Mask) -> Floats:
    """`moved` where it is known. Every other point shifts as the known ones around it do."""
    if known.all():
        return moved
    gaps, around = PointTree(points[known]).query(points[~known], k=list(range(1, min(_FOLLOWED, known.sum()) + 1)))
    nearness = 1 / (gaps + 1e-6 * gaps.max() + 1e-300)
    shifts = np.einsum("nk,nki->ni", nearness / nearness.sum(1, keepdims=True), (moved - points)[known][around])
    result = moved.copy()
    result[~known] = points[~known] + shifts
    return result


def carried_offsets(rest: Floats, moved: Floats, at: Floats, offsets: Floats, mirrored: bool) -> Floats:
    """Vectors from places on a shape, turned and scaled as the surface within a few of their lengths has been."""
    known = np.isfinite(rest).all(1) & np.isfinite(moved).all(1)
    flip, result = reflection(rest.shape[1]) if mirrored else 1.0, np.zeros_like(offsets)
    for row in np.flatnonzero(offsets.any(1) & np.isfinite(at).all(1)):
        squares = ((rest[known] - at[row]) ** 2).sum(1)
        reach = max(4 * (offsets[row] ** 2).sum(), np.sort(squares)[:_FEWEST_TO_BEND][-1])
        local = kabsch(rest[known] * flip, moved[known], np.exp(-squares / reach), rescale=True)
        result[row] = local[:-1, :-1] @ (offsets[row] * flip)
    return result
