"""Writing Wavefront OBJ."""

from typing import BinaryIO

import numpy as np

from gwkit.io.formats.records import Numbers
from gwkit.io.formats.spatial import in_3d
from gwkit.shape import Shape

_ROWS_AT_A_TIME = 1 << 14


def write_obj(shape: Shape, file: BinaryIO) -> None:
    """Each number is written with the fewest digits that read back exactly."""
    vertices = in_3d(shape.points)
    if shape.colors is not None:
        vertices = np.hstack([vertices, shape.colors.clip(0, 1)])
    _write_rows(file, "v" + " %r" * vertices.shape[1], vertices)
    if shape.normals is not None:
        _write_rows(file, "vn %r %r %r", in_3d(shape.normals))
    if shape.faces is None:
        return
    if shape.normals is None:
        _write_rows(file, "f %d %d %d", shape.faces + 1)
    else:
        _write_rows(file, "f %d//%d %d//%d %d//%d", np.repeat(shape.faces + 1, 2, axis=1))


def _write_rows(file: BinaryIO, template: str, rows: Numbers) -> None:
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        block = rows[start : start + _ROWS_AT_A_TIME]
        file.write((f"{template}\n" * len(block) % tuple(block.ravel().tolist())).encode())
