"""Frames as a contact sheet or an animation, all under one camera."""

from io import BytesIO

import numpy as np
from PIL import Image

from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape
from gwkit.viewer.palette import part_colours
from gwkit.viewer.render import Frame, Layer, Model, render, turn
from gwkit.viewer.scene import SceneShape
from gwkit.viewer.sequence import Rows, in_playing_order, staged
from gwkit.viewer.upright import facing_axes

_SHEET_WIDTH, _LARGEST_CELL, _SMALLEST_CELL, _GIF_SIDE = 1600, 720, 96, 480
_MOST_COLUMNS = 8
_STEP_MS, _REST_MS = 120, 500
_BRIEFEST_MS = 20  # of a frame; browsers play a briefer one slowly
_FRAMING = 1000  # points of each frame that the camera takes in


def sheet(rows: Rows, width: int = _SHEET_WIDTH, up: str | None = None) -> Image.Image:
    """The frames side by side. A long sequence wraps into several lines."""
    frames = [frame for row in staged(rows, up) for frame in row]
    columns = len(rows[0]) if len(rows) > 1 else _ceiling(len(frames), _ceiling(len(frames), _MOST_COLUMNS))
    camera = _camera(frames, int(np.clip(width // columns, _SMALLEST_CELL, _LARGEST_CELL)))
    image = Image.new("RGB", (columns * camera.width, _ceiling(len(frames), columns) * camera.height), "white")
    for number, frame in enumerate(frames):
        row, column = divmod(number, columns)
        image.paste(_drawn(frame, camera), (column * camera.width, row * camera.height))
    return image


def png(rows: Rows, up: str | None = None) -> bytes:
    file = BytesIO()
    sheet(rows, up=up).save(file, "png")
    return file.getvalue()


def gif(rows: Rows, up: str | None = None) -> bytes:
    """There and back for ever, with a rest at each end."""
    frames, file = in_playing_order(staged(rows, up)), BytesIO()
    camera = _camera(frames, _GIF_SIDE)
    images = [_drawn(frame, camera).quantize(255) for frame in frames]
    loop = images + images[-2:0:-1]
    durations = [_REST_MS if number in (0, len(images) - 1) else _STEP_MS for number in range(len(loop))]
    loop[0].save(file, "gif", save_all=True, append_images=loop[1:], duration=durations, loop=0)
    return file.getvalue()


def tracked_gif(template: Shape, poses: Floats, fps: float, up: str | None = None) -> bytes:
    """Forwards for ever. Colours that stay with the skin show whether it slides."""
    file, finite, faces = BytesIO(), template.finite, template.only_finite().faces
    some = np.vstack([pose[finite][:: 1 + len(template) // _FRAMING] for pose in poses])
    axes = facing_axes(poses[0][finite], up) @ turn(22, 14).T
    low, high = (some @ axes).min(0), (some @ axes).max(0)
    centre, size = (low + high) / 2, (high - low).max() or 1
    camera = _camera([Shape((np.array([low, high]) - centre) / size)], _GIF_SIDE)
    colours = template.colors
    if colours is None:
        side = SceneShape(template.name, np.nan_to_num(template.points), template.faces, finite, np.zeros(3))
        colours = part_colours(side, finite, bends=True)
    frames = (Shape((pose[finite] @ axes - centre) / size, faces, colours[finite]) for pose in poses)
    images = (_drawn(frame, camera).quantize(255) for frame in frames)
    next(images).save(file, "gif", save_all=True, append_images=images, duration=max(1000 / fps, _BRIEFEST_MS), loop=0)
    return file.getvalue()


def _camera(frames: list[Shape], side: int) -> Frame:
    points = np.vstack([frame.points for frame in frames])
    extent = np.ptp(points, axis=0)[:2] + 0.08
    width, height = np.maximum(side * extent / extent.max(), side / 4).astype(int).tolist()
    return Frame(width, height, np.zeros(3), float(side / extent.max()))


def _drawn(frame: Shape, camera: Frame) -> Image.Image:
    assert frame.colors is not None
    return Image.fromarray(render([Layer(Model(frame.points, frame.faces), frame.colors)], camera))


def _ceiling(count: int, size: int) -> int:
    return -(-count // size)
