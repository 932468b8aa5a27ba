"""Frames laid out to be looked at: one turn and one scale for all, so that only the shape changes."""

from collections.abc import Sequence

import numpy as np

from gwkit.barycenters.grid import snake
from gwkit.barycenters.placement import flattened
from gwkit.geometry.transforms import padded
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape
from gwkit.viewer.render import turn
from gwkit.viewer.upright import facing_axes

Rows = Sequence[Sequence[Shape]]
"""A sequence is one row of frames, and a grid several."""

# Top left, top right, bottom left, bottom right.
_TINTS = np.array([[0.3, 0.56, 0.9], [0.96, 0.58, 0.24], [0.35, 0.74, 0.48], [0.8, 0.42, 0.76]])


def staged(rows: Rows, up: str | None = None) -> list[list[Shape]]:
    """The frames in colour and in 3D, facing the eye, together about 1 across around the origin."""
    clouds = [frame.points[frame.finite] for row in rows for frame in row]
    size = max(cloud.shape[1] for cloud in clouds)
    points = _facing(np.vstack([padded(cloud, size) for cloud in clouds]), up)
    points = (points - (points.min(0) + points.max(0)) / 2) / (np.ptp(points, axis=0).max() or 1)
    placed = iter(np.split(points, np.cumsum([len(cloud) for cloud in clouds])))
    return [
        [_dressed(frame, next(placed), _tint(down, across)) for frame, across in zip(row, _times(row), strict=True)]
        for row, down in zip(rows, _times(rows), strict=True)
    ]


def in_playing_order(rows: Rows) -> list[Shape]:
    return [rows[row][column] for row, column in snake(len(rows), len(rows[0]))]


def is_flat(points: Floats) -> bool:
    return points.shape[1] < 3 or not np.ptp(points[:, 2:], axis=0).any()


def _facing(points: Floats, up: str | None) -> Floats:
    if is_flat(points) and up is None:
        return padded(points[:, :2], 3)
    points = flattened(points, 3) if points.shape[1] > 3 else padded(points, 3)
    return points @ facing_axes(points, up) @ turn(22, 14).T


def _times(items: Sequence[object]) -> Floats:
    return np.linspace(0, 1, len(items))


def _tint(down: float, across: float) -> Floats:
    return np.outer([1 - down, down], [1 - across, across]).ravel() @ _TINTS


def _dressed(frame: Shape, points: Floats, tint: Floats) -> Shape:
    finite = frame.finite
    faces = None if frame.faces is None else (np.cumsum(finite) - 1)[frame.faces[finite[frame.faces].all(1)]]
    return Shape(points, faces, np.tile(tint, (len(points), 1)) if frame.colors is None else frame.colors[finite])
