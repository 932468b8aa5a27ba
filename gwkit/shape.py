"""A mesh or point cloud, numbered as its file numbers it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats, Indices, Mask, as_array, as_floats


@dataclass(frozen=True, eq=False, repr=False)
class Texture:
    """A mesh's texture coordinates and images.

    Attributes:
        uvs: (k, 3, 2) for each corner of each face, from the image's lower left. A vertex on a seam has several.
        image_index: for each face, its image or -1.
        images: the contents of their files.
    """

    uvs: Floats
    image_index: Indices
    images: tuple[bytes, ...] = ()

    def turned_over(self) -> "Texture":
        """For the same faces with their corners in reverse."""
        return Texture(self.uvs[:, ::-1], self.image_index, self.images)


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
    """

    points: Floats
    faces: Indices | None = None
    colors: Floats | None = None
    normals: Floats | None = None
    name: str = "shape"
    texture: Texture | None = None
    convention: str | None = None

    def __post_init__(self) -> None:
        points = as_floats(self.points, f"{self.name}: points")
        if points.ndim != 2 or points.size == 0:
            raise InputError(f"{self.name}: points have shape {points.shape}; give one row for each point")
        if self.convention not in (None, "RAS", "LPS"):
            raise InputError(f"{self.name}: convention is {self.convention!r}; give 'RAS', 'LPS' or None")
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "faces", self._checked_faces(self.faces))
        if self.texture is not None and (self.faces is None or len(self.faces) != len(self.texture.uvs)):
            object.__setattr__(self, "texture", None)
        for field, width in ("colors", 3), ("normals", points.shape[1]):
            if getattr(self, field) is not None:
                values = as_floats(getattr(self, field), f"{self.name}: {field}")
                if values.shape != (len(points), width):
                    raise InputError(f"{self.name}: {field} have shape {values.shape}; give {(len(points), width)}")
                object.__setattr__(self, field, values)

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

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        faces = "no" if self.faces is None else len(self.faces)
        return f"Shape({self.name!r}, {len(self)} points in {self.points.shape[1]}D, {faces} faces)"
