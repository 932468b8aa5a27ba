"""Shapes from whatever a caller holds."""

import os
from dataclasses import replace
from typing import Any

from gwkit.errors import InputError
from gwkit.geometry.transforms import padded
from gwkit.io.formats.common.spatial import in_rows
from gwkit.io.shapes import load
from gwkit.numerics.arrays import as_array, as_floats
from gwkit.shape import Shape


def as_shape(given: Any, name: str) -> Shape:
    """A path, Shape, array of points, (points, faces) pair, or trimesh or Open3D object, as a Shape."""
    if isinstance(given, Shape):
        return given
    if isinstance(given, str | os.PathLike):
        return load(given)
    if _is_points_and_faces(given):
        return Shape(given[0], given[1], name=name)
    if hasattr(type(given), "geometry_identifiers"):  # trimesh's Scene, whose vertices have no one numbering
        raise InputError(f"{name}: this is a scene; give one of its meshes, or join them with .to_mesh()")
    if hasattr(given, "to_legacy"):  # Open3D's tensor geometry
        given = given.to_legacy()
    points = _first_of(given, "vertices", "points")
    if points is None:
        return Shape(in_rows(as_floats(given, f"{name}: points")), name=name)
    return Shape(points, _first_of(given, "faces", "triangles"), _colors(given, len(points)), name=name)


def as_shape_in_space(given: Any, name: str) -> Shape:
    """Likewise, but a mesh with two coordinates gains a third."""
    shape = as_shape(given, name)
    if shape.faces is None or shape.points.shape[1] >= 3:
        return shape
    return replace(shape, points=padded(shape.points, 3), normals=None)


def _is_points_and_faces(given: Any) -> bool:
    """A pair whose first item is a table, unlike a pair of points."""
    try:
        return isinstance(given, tuple | list) and len(given) == 2 and as_array(given[0], "points").ndim == 2
    except ValueError:  # ragged, which Shape reports
        return False


def _first_of(holder: Any, *attributes: str) -> Any:
    return next((as_array(getattr(holder, name), name) for name in attributes if hasattr(holder, name)), None)


def _colors(given: Any, count: int) -> Any:
    visual = getattr(given, "visual", None)  # trimesh invents grey for a mesh that has no colours
    holder = visual if getattr(visual, "kind", None) == "vertex" else given
    colors = _first_of(holder, "vertex_colors", "colors")
    if colors is None or len(colors) != count:
        return None
    return colors[:, :3] / (255 if colors.dtype.kind in "iu" else 1)
