"""From a file's lists of vertex numbers to checked triangles."""

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.polygons import triangulate
from gwkit.io.formats.common.records import Lists, Locator, side_by_side
from gwkit.numerics.arrays import Floats, Indices

_RESTART = -1


def polygon_triangles(points: Floats, polygons: Lists, place: Locator) -> Indices:
    """The triangles of polygons whose corners count from 0."""
    corners = _checked_corners(polygons, len(points), place)
    if polygons.items.shape[1:] == (3,):
        return corners.reshape(-1, 3)
    return triangulate(points, polygons.lengths, corners)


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
