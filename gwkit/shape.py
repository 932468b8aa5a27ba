"""A mesh or point cloud, numbered as its file numbers it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwkit.attributes import Frame, Original, Parts, Polygons, Texture
from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats, Indices, Mask, as_array, as_floats


@dataclass(frozen=True, eq=False, repr=False)
class Shape:
    """Row i of every per-vertex array is vertex i. A row with a NaN keeps its place and is never matched.

    Attributes:
        points: (n, d) float64 coordinates.
        faces: (k, 3) triangles, or None for a point cloud.
        colors: (n, 3) red, green and blue from 0 to 1, or None.
        normals: (n, d) normals as the file gave them, or None.
        name: what messages call the shape; `load` gives the file's path.
        texture: the faces' texture, or None. It is dropped if their number changes.
        convention: "RAS" or "LPS", if the file declares its anatomical axes. The points stay as the file has them.
        polygons: what the faces were cut from, if not all were triangles. It is dropped if they change.
        parts: the faces' objects, groups and materials, or None. It is dropped if their number changes.
        frame: the unit, up axis or offset that the file declares, or None.
        fields: any further arrays with a row for each vertex, by name: numbers or text.
        original: the rest of a glTF or LAS file, or None.
    """

    points: Floats
    faces: Indices | None = None
    colors: Floats | None = None
    normals: Floats | None = None
    name: str = "shape"
    texture: Texture | None = None
    convention: str | None = None
    polygons: Polygons | None = None
    parts: Parts | None = None
    frame: Frame | None = None
    fields: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    original: Original | None = None

    def __post_init__(self) -> None:
        points = as_floats(self.points, f"{self.name}: points")
        if points.ndim != 2 or points.size == 0:
            raise InputError(f"{self.name}: points have shape {points.shape}; give one row for each point")
        if self.convention not in (None, "RAS", "LPS"):
            raise InputError(f"{self.name}: convention is {self.convention!r}; give 'RAS', 'LPS' or None")
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "faces", self._checked_faces(self.faces))
        self._drop_what_fits_other_faces()
        for field, width in ("colors", 3), ("normals", points.shape[1]):
            if getattr(self, field) is not None:
                values = as_floats(getattr(self, field), f"{self.name}: {field}")
                if values.shape != (len(points), width):
                    raise InputError(f"{self.name}: {field} have shape {values.shape}; give {(len(points), width)}")
                object.__setattr__(self, field, values)
        object.__setattr__(
            self, "fields", {str(name): self._checked_field(name, each) for name, each in self.fields.items()}
        )

    def _checked_field(self, name: str, given: ArrayLike) -> NDArray[Any]:
        values = as_array(given, f"{self.name}: field {name!r}")
        values = values.astype(str) if values.dtype.kind in "OST" else values
        if values.shape[:1] != (len(self),) or not values.size or values.dtype.kind not in "biufU":
            raise InputError(
                f"{self.name}: field {name!r} has shape {values.shape} and type {values.dtype}; "
                f"give real numbers or text, with a row for each of the {len(self)} vertices"
            )
        return values

    def _drop_what_fits_other_faces(self) -> None:
        faces = np.zeros((0, 3)) if self.faces is None else self.faces
        stale = {
            "texture": self.texture and len(self.texture.uvs) != len(faces),
            "parts": self.parts and len(self.parts.index) != len(faces),
            "polygons": self.polygons and not np.array_equal(self.polygons.triangles, faces),
        }
        for field in stale:
            if stale[field] or self.faces is None:
                object.__setattr__(self, field, None)

    def _checked_faces(self, given: ArrayLike | None) -> Indices | None:
        if given is None or (faces := as_array(given, f"{self.name}: faces")).size == 0:
            return None
        if faces.ndim != 2 or faces.shape[1] != 3 or faces.dtype.kind not in "iu":
            raise InputError(f"{self.name}: faces must be a (k, 3) array of integer vertex numbers")
        faces = np.ascontiguousarray(faces, dtype=np.int64)
        if faces.view(np.uint64).max() >= len(self):  # a negative number reads as a huge one
            face, corner = np.argwhere((faces < 0) | (faces >= len(self)))[0]
            raise InputError(
                f"{self.name}: face {face} uses vertex {faces[face, corner]}, "
                f"but the vertices are numbered 0 to {len(self) - 1}"
            )
        return faces

    @property
    def finite(self) -> Mask:
        """Which vertices have a position."""
        return np.all(np.isfinite(self.points), axis=1)

    def units_in(self, other: "Shape") -> float:
        """How many of the other's units one of its own makes: 1, unless both files declare theirs."""
        own, theirs = (each.frame and each.frame.unit for each in (self, other))
        return own / theirs if own and theirs else 1.0

    def turned_over(self) -> "Shape":
        """With the corners of every face in reverse, as a mirror image needs them to keep its outer side."""
        if self.faces is None:
            return self
        texture, polygons = self.texture and self.texture.turned_over(), self.polygons and self.polygons.turned_over()
        return replace(self, faces=self.faces[:, ::-1], texture=texture, polygons=polygons)

    def only_faces(self, kept: Mask) -> "Shape":
        """With all its vertices, and without any polygon that has a triangle which is not kept."""
        polygons, texture, parts = self.polygons, self.texture, self.parts
        if self.faces is None or kept.all():
            return self
        if polygons:
            whole = np.logical_and.reduceat(kept, polygons.first_triangles)
            polygons, kept = polygons.only(whole), whole[polygons.of_triangle]
        texture = texture and Texture(texture.uvs[kept], texture.image_index[kept], texture.images)
        parts = parts and Parts(parts.all, parts.index[kept])
        return replace(self, faces=self.faces[kept], texture=texture, polygons=polygons, parts=parts)

    def only_finite(self) -> "Shape":
        """Without the vertices that have no position, and their faces. The others are numbered anew."""
        return self.only_vertices(self.finite)

    def only_vertices(self, kept: Mask) -> "Shape":
        """And the faces among them. They are numbered anew."""
        if kept.all():
            return self
        shape = self if self.faces is None else self.only_faces(np.all(kept[self.faces], axis=1))
        numbers = np.cumsum(kept) - 1
        colors, normals = (None if each is None else each[kept] for each in (self.colors, self.normals))
        return replace(
            shape,
            points=self.points[kept],
            faces=None if shape.faces is None else numbers[shape.faces],
            colors=colors,
            normals=normals,
            polygons=shape.polygons and replace(shape.polygons, vertices=numbers[shape.polygons.vertices]),
            fields={name: values[kept] for name, values in self.fields.items()},
        )

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        faces = "no" if self.faces is None else len(self.faces)
        return f"Shape({self.name!r}, {len(self)} points in {self.points.shape[1]}D, {faces} faces)"
