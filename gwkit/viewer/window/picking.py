"""Finds the vertex under the pointer. Points come as column, row and nearness, in pixels from the pointer."""

from typing import NamedTuple

import numpy as np

from gwkit.numerics.arrays import Floats, Indices, Mask

_REACHES = 2.5, 10.0


class Hit(NamedTuple):
    """Hits sort with the best first: under the pointer rather than beside it, then in front."""

    miss: float
    depth: float
    vertex: int


def hit(points: Floats, faces: Indices | None, usable: Mask) -> Hit | None:
    return (None if faces is None else _face_hit(points, faces)) or _point_hit(points, usable)


def _face_hit(points: Floats, faces: Indices) -> Hit | None:
    """The nearest corner of the front face under the pointer."""
    for axis in (0, 1):
        beyond = (points[:, axis] > 0)[faces]
        faces = faces[beyond.any(1) & ~beyond.all(1)]
    corners = points[faces]
    following, last = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
    areas = following[..., 0] * last[..., 1] - following[..., 1] * last[..., 0]
    inside = ((areas >= 0).all(1) | (areas <= 0).all(1)) & areas.any(1)
    if not inside.any():
        return None
    faces, corners, areas = faces[inside], corners[inside], areas[inside]
    nearness = (areas * corners[..., 2]).sum(1) / areas.sum(1)
    front = nearness.argmax()
    return Hit(0.0, -nearness[front], int(faces[front, np.hypot(*corners[front, :, :2].T).argmin()]))


def _point_hit(points: Floats, usable: Mask) -> Hit | None:
    gaps = np.where(usable, np.hypot(points[:, 0], points[:, 1]), np.inf)
    for reach in _REACHES:
        near = np.flatnonzero(gaps <= reach)
        if len(near):
            # Of the points on the front surface, the one nearest to the pointer.
            near = near[points[near, 2] >= points[near, 2].max() - 4 * reach]
            vertex = near[gaps[near].argmin()]
            return Hit(reach, -points[vertex, 2], int(vertex))
    return None
