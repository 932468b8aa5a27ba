"""Frames as a contact sheet or an animation, all under one camera."""

from io import BytesIO

import numpy as np
from PIL import Image

from gwkit.shape import Shape
from gwkit.viewer.render import Frame, Layer, Model, render
from gwkit.viewer.sequence import Rows, in_playing_order, staged

_SHEET_WIDTH, _LARGEST_CELL, _SMALLEST_CELL, _GIF_SIDE = 1600, 720, 96, 480
_MOST_COLUMNS = 8
_STEP_MS, _REST_MS = 120, 500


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
