"""What a file says about a mesh besides its geometry. None of it changes a match, and all of it is written again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gwkit.numerics.arrays import Floats, Indices, Mask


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
class Polygons:
    """A mesh's faces as its file has them. A polygon of n corners was cut into the next n - 2 triangles.

    Attributes:
        sizes: each polygon's number of corners.
        vertices: the corners of all polygons, in order.
        cut: (k, 3) for each corner of each triangle, its place in `vertices`.
    """

    sizes: Indices
    vertices: Indices
    cut: Indices

    @classmethod
    def of_triangles(cls, faces: Indices) -> "Polygons":
        return cls(np.full(len(faces), 3), faces.ravel(), np.arange(faces.size).reshape(-1, 3))

    @property
    def triangles(self) -> Indices:
        return self.vertices[self.cut]

    @property
    def first_corners(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def first_triangles(self) -> Indices:
        return self.first_corners - 2 * np.arange(len(self.sizes))

    @property
    def of_triangle(self) -> Indices:
        """For each triangle, its polygon."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes - 2)

    def at_corners(self, values: Floats) -> Floats:
        """From a row for each corner of each triangle, one for each of `vertices`."""
        result = np.zeros((len(self.vertices), *values.shape[2:]), values.dtype)
        result[self.cut] = values
        return result

    def turned_over(self) -> "Polygons":
        opposite = np.repeat(2 * self.first_corners + self.sizes - 1, self.sizes) - np.arange(len(self.vertices))
        return Polygons(self.sizes, self.vertices[opposite], opposite[self.cut[:, ::-1]])

    def only(self, kept: Mask) -> "Polygons":
        corners = np.repeat(kept, self.sizes)
        return Polygons(
            self.sizes[kept], self.vertices[corners], (np.cumsum(corners) - 1)[self.cut[kept[self.of_triangle]]]
        )


@dataclass(frozen=True, eq=False, repr=False)
class Material:
    """Its base colour image is the one that the shape's texture gives to its faces.

    Attributes:
        color: its base colour, in sRGB.
        mtl: its statements, if it comes from an OBJ file's library.
        gltf: its JSON, if it comes from glTF, with a key of `files` for each texture's index, and its sampler in place.
        files: the images that either names.
        library: the OBJ library that should define it, if that was not found.
    """

    name: str
    color: tuple[float, ...] | None = None
    mtl: str = ""
    gltf: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)
    library: str = ""


class Part(NamedTuple):
    """What some faces have in common, in OBJ's terms. A glTF node is an object."""

    object: str = ""
    group: str = ""
    smoothing: str = ""
    material: Material | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Parts:
    """`index` has, for each triangle, the number of its part in `all`."""

    all: tuple[Part, ...]
    index: Indices

    @property
    def names(self) -> list[str]:
        """Of the objects or, in a file with at most one, of the groups."""
        objects = [*dict.fromkeys(part.object for part in self.all if part.object)]
        groups = [*dict.fromkeys(part.group for part in self.all if part.group)]
        return objects if len(objects) > 1 or len(groups) < 2 else groups

    def without_materials(self) -> "Parts":
        return Parts(tuple(part._replace(material=None) for part in self.all), self.index)


@dataclass(frozen=True, eq=False)
class Frame:
    """What a file declares about its coordinates.

    Attributes:
        declared: its unit, up axis or offset, each with what was done about it.
        other: the name of another frame in which landmarks may have been picked.
        from_other: the matrix from that frame to the one of the points.
        unit: for a survey, the metres in one unit of the points.
        system: their coordinate reference system, as an EPSG code or WKT.
        degrees: the file's own system, if that is geographic and the points were projected from it.
        heights: the factor that brought the file's heights to the horizontal unit.
        records: a LAS file's records of its system, by number.
    """

    declared: Mapping[str, str]
    other: str = ""
    from_other: Floats | None = None
    unit: float | None = None
    system: str = ""
    degrees: str = ""
    heights: float = 1.0
    records: Mapping[int, bytes] = field(default_factory=dict)

    @property
    def is_on_a_map(self) -> bool:
        return bool(self.system or self.records)


@dataclass(frozen=True, eq=False, repr=False)
class Original:
    """What a shape cannot hold of its file. Writing the same format again starts from this.

    Attributes:
        format: "gltf", with the whole document as a GLB in `data`; or "las", with all but the points.
        holds: what would be lost without it, in words.
        only: the name of the document's meshes that make the shape, if not all do.
        withheld: where a LAS file's withheld points lie.
        full_color: the level of its brightest colour.
    """

    format: str
    data: bytes
    holds: tuple[str, ...] = ()
    only: str = ""
    withheld: Floats | None = None
    full_color: int = 65535
