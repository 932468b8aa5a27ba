"""From a file's lists of vertex numbers to checked triangles, and back."""

from typing import NamedTuple

import numpy as np

from gwkit.attributes import Polygons
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.polygons import triangulate
from gwkit.io.formats.common.records import Lists, Locator, side_by_side
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape

_RESTART = -1


class Faces(NamedTuple):
    """`polygons` is None if they are the triangles."""

    triangles: Indices
    polygons: Polygons | None = None


def polygon_faces(points: Floats, lists: Lists, place: Locator) -> Faces:
    """Of polygons whose corners count from 0. Points and edges are passed over."""
    corners, proper = _checked_corners(lists, len(points), place), lists.lengths >= 3
    if not proper.all():
        corners = corners[np.repeat(proper, lists.lengths)]
    if len(corners) == 3 * np.count_nonzero(proper):
        return Faces(corners.reshape(-1, 3))
    sizes = lists.lengths[proper].astype(np.int64)
    polygons = Polygons(sizes, corners, triangulate(points[corners], sizes, np.arange(len(corners))))
    return Faces(polygons.triangles, polygons)


def joined_faces(pieces: list[Faces], starts: Indices | None = None) -> Faces:
    """`starts` are added to each piece's vertex numbers."""
    if len(pieces) == 1 and starts is None:
        return pieces[0]
    shifted = [*zip(pieces, [0] * len(pieces) if starts is None else starts, strict=True)]
    triangles = np.concatenate([np.zeros((0, 3), np.int64), *(each.triangles + start for each, start in shifted)])
    if not any(each.polygons for each in pieces):
        return Faces(triangles)
    sizes, vertices, cut = [], list[Indices](), []
    for each, start in shifted:
        polygons = each.polygons or Polygons.of_triangles(each.triangles)
        sizes.append(polygons.sizes)
        cut.append(polygons.cut + sum(map(len, vertices)))
        vertices.append(polygons.vertices + start)
    return Faces(triangles, Polygons(*map(np.concatenate, (sizes, vertices, cut))))


def polygons_to_write(shape: Shape) -> Polygons:
    """The shape's own, unless it has been given a texture that differs between the triangles of one."""
    assert shape.faces is not None
    polygons, texture = shape.polygons, shape.texture
    if polygons and texture:
        images = texture.image_index[polygons.first_triangles][polygons.of_triangle]
        uvs = polygons.at_corners(texture.uvs)[polygons.cut]
        polygons = polygons if (images == texture.image_index).all() and (uvs == texture.uvs).all() else None
    return polygons or Polygons.of_triangles(shape.faces)


def strip_triangles(points: Floats, strips: Lists, place: Locator) -> Indices:
    """The triangles of strips, all wound like the first of their strip. A corner of -1 starts a new one."""
    items = strips.items.ravel()
    if items.dtype == np.uint32:
        items = items.astype(np.int32)
    corners = _checked_corners(Lists(strips.lengths, items), len(points), place, lowest=_RESTART)
    corners = np.insert(corners, np.cumsum(strips.lengths), _RESTART)
    position = np.arange(len(corners))
    strip_start = np.maximum.accumulate(np.where(corners == _RESTART, position + 1, 0))
    triangles = np.column_stack([corners[:-2], corners[1:-1], corners[2:]])
    odd = (position - strip_start)[:-2] % 2 == 1
    triangles[odd, :2] = triangles[odd, 1::-1]
    # A repeated corner only stitches two strips together.
    proper = (triangles != _RESTART) & (triangles != np.roll(triangles, 1, axis=1))
    return triangles[proper.all(axis=1)]


def _checked_corners(lists: Lists, vertex_count: int, place: Locator, lowest: int = 0) -> Indices:
    given = lists.items
    if given.shape[1:] == (3,):
        corners = side_by_side(list(given.T), np.int64).ravel()
    else:
        corners = given.astype(np.int64).ravel()
    whole = given.dtype.kind != "f" or np.array_equal(corners, given.ravel())
    # Seen as unsigned, a negative number is huge, so one pass checks both ends of the range.
    shifted = (corners - lowest if lowest else corners).view(np.uint64)
    if whole and shifted.max(initial=0) < vertex_count - lowest:
        return corners
    item = int(np.argmax((corners != given.ravel()) | (corners < lowest) | (corners >= vertex_count)))
    raise FormatFault(
        place(lists.owner(item)),
        f"a face uses vertex {given.flat[item]:.12g}, but the vertices are numbered 0 to {vertex_count - 1}",
    )
