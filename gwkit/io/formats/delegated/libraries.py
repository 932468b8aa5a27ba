"""What the readers that rest on another library share."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from gwkit.io.formats.common.faces import Faces, polygon_faces
from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.records import Lists
from gwkit.numerics.arrays import Floats


def library(module: str, kind: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        remedy = f"run `pip install 'gwkit[{extra}]'`, or convert the file to PLY"
        raise FormatFault(kind, f"reading it needs {module.partition('.')[0]}", remedy) from None


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """A library fails on a damaged file in many ways. Each becomes a FormatFault."""
    try:
        yield
    except (FormatFault, MemoryError):
        raise
    except Exception as error:
        cause = f"the file is damaged or of another kind ({quote(str(error).strip() or type(error).__name__)})"
        raise FormatFault(kind, cause, "copy or export it again") from None


@contextmanager
def on_disk(data: bytes, extension: str) -> Iterator[str]:
    """For a library that reads only paths. The original may be gzipped."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder, f"shape{extension}")).write_bytes(data)
        yield str(path)


def checked_points(points: ArrayLike, kind: str) -> Floats:
    rows = np.array(points, np.float64)
    if rows.ndim != 2 or not rows.size:
        raise FormatFault(kind, "it has no vertices", "export a surface or a point cloud")
    return rows


def checked_faces(points: Floats, faces: ArrayLike) -> Faces:
    """From a row of corners for each face."""
    corners = np.asarray(faces)
    if not corners.size:
        return Faces(np.zeros((0, 3), np.int64))
    return polygon_faces(points, Lists(np.full(len(corners), corners.shape[1]), corners), lambda row: f"face {row}")
