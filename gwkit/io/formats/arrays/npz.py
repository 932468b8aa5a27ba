"""A mesh or point cloud in a NumPy archive, whose arrays are known by their usual names."""

import numpy as np

from gwkit.io.formats.arrays.npy import array_cloud, as_rows
from gwkit.io.formats.arrays.numpy_files import Archive, real_numbers
from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faces import Faces, joined_faces, polygon_faces
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.records import Lists
from gwkit.io.formats.common.spatial import in_rows
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

# In order of preference: faces number the `vertices`, where `points` beside them are samples of the surface.
_POINTS = "vertices", "verts", "points", "v", "xyz", "pos", "positions", "coords", "coordinates", "pts", "vertex"
_FACES = "faces", "triangles", "tris", "f", "face", "triv"
_COLORS = "vertex_colors", "vertex_colours", "colors", "colours", "rgb", "color", "colour"
_NORMALS = "vertex_normals", "normals", "vn", "normal"


def read_npz(data: bytes, name: str) -> Shape:
    """Keys may be in any case. The only array of an archive is its points, whatever its key."""
    archive = Archive(data)
    key = archive.keys[0] if len(archive.keys) == 1 else _key(archive, _POINTS)
    if key is None:
        remedy = "name the coordinates `points` or `vertices`, and any triangles `faces`"
        raise FormatFault("the archive", f"it holds {archive.listing()}", remedy)
    cloud = array_cloud(archive.array(key), archive.place(key), name)
    if len(archive.keys) == 1:
        return cloud
    dimension = cloud.points.shape[1]
    colors = _per_vertex(archive, _COLORS, len(cloud), (3, 4))
    normals = _per_vertex(archive, _NORMALS, len(cloud), (dimension,))
    colors = cloud.colors if colors is None else unit_colors(colors[:, :3])
    faces, polygons = _faces(archive, cloud.points)
    return Shape(
        cloud.points,
        faces,
        colors,
        cloud.normals if normals is None else normals,
        name,
        polygons=polygons,
        fields=cloud.fields,
    )


def _key(archive: Archive, names: tuple[str, ...]) -> str | None:
    keys = {key.lower(): key for key in archive.keys}
    return next((keys[name] for name in names if name in keys), None)


def _per_vertex(archive: Archive, names: tuple[str, ...], count: int, widths: tuple[int, ...]) -> Floats | None:
    """An array of another shape is passed over, as it may describe the faces."""
    if (key := _key(archive, names)) is None:
        return None
    array = archive.array(key)
    if not any(array.shape in ((count, width), (1, count, width)) for width in widths):
        return None
    return real_numbers(array, archive.place(key)).reshape(count, -1)


def _faces(archive: Archive, points: Floats) -> Faces:
    if (key := _key(archive, _FACES)) is None or (array := archive.array(key)).size == 0:
        return joined_faces([])
    place = archive.place(key)
    corners = real_numbers(in_rows(as_rows(array, place)), place)
    if corners.shape[1] != 3 and (corners.shape[1], points.shape[1]) != (4, 3):
        raise FormatFault(place, f"its shape is {array.shape}", "save a k x 3 array, with one row for each triangle")
    if corners.min() == 1 and corners.max() == len(points):
        raise FormatFault(place, "the vertex numbers seem to count from 1", "subtract 1 from each")
    polygons = Lists(np.full(len(corners), corners.shape[1]), corners)
    return polygon_faces(points, polygons, lambda row: f"{place}, row {row}")
