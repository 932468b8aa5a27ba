"""Draco's compressed meshes and clouds, through DracoPy. The encoder chose the order of the vertices."""

from typing import Any

import numpy as np

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.delegated.libraries import checked_faces, checked_points, library, parsing
from gwkit.shape import Shape

_KIND = "the Draco data"


def read_draco(data: bytes, name: str) -> Shape:
    mesh = decoded(data)
    points = checked_points(mesh.points, _KIND)
    colors, normals = (
        np.array(values[:, :3], np.float64) if values is not None and values.shape[1:] >= (3,) else None
        for values in (mesh.colors, getattr(mesh, "normals", None))
    )
    faces = checked_faces(points, getattr(mesh, "faces", [])).triangles
    return Shape(points, faces, None if colors is None else unit_colors(colors), normals, name)


def decoded(data: bytes) -> Any:
    draco = library("DracoPy", _KIND, "formats")
    with parsing(_KIND):
        return draco.decode(data)
