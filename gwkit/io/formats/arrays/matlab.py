"""Vertex and face arrays in MATLAB's files, through SciPy. They may be variables, or fields of a struct."""

import io
from typing import Any

import numpy as np

from gwkit.io.formats.common.faces import Faces
from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.delegated.libraries import checked_faces, checked_points, parsing
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_KIND = "the MATLAB data"
_POINTS = "vertices", "vert", "verts", "vertex", "points", "nodes", "node", "coord", "coords", "xyz", "pos", "v", "p"
_FACES = "faces", "triv", "face", "triangles", "tri", "tris", "connectivitylist", "f", "t"


def read_matlab(data: bytes, name: str) -> Shape:
    """Faces count from 1, unless they use vertex 0. The only array of a file is its points."""
    groups = numeric_variables(data)
    shapes = [(group, points) for group in groups if (points := _points(group)) is not None]
    arrays = [array for group in groups for array in group.values()]
    if not shapes and len(arrays) == 1:
        shapes = [({}, arrays[0])]
    if len(shapes) != 1:
        listing = ", ".join(quote(key) for group in groups for key in list(group)[:6])[:200] or "no arrays"
        cause = f"it holds {len(shapes)} shapes" if shapes else f"it holds {listing}"
        raise FormatFault(_KIND, cause, "save one shape, as `vertices` and any `faces`")
    group, array = shapes[0]
    points = checked_points(_in_rows(array, (2, 3)), _KIND)
    faces, polygons = _faces(group, points)
    return Shape(points, faces, name=name, polygons=polygons)


def numeric_variables(data: bytes) -> list[dict[str, Floats]]:
    """The file's own arrays, and then each struct's, by their names in lower case."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise FormatFault(_KIND, "this is version 7.3, which is HDF5", "save it with the option -v7")
    with parsing(_KIND):
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    # The data of all objects lies in one nameless array of bytes, in a layout that is not published.
    has_objects, groups = variables.pop("__function_workspace__", None) is not None, _groups(variables)
    if has_objects and not any(groups):
        remedy = "save its arrays instead, such as a triangulation's Points and ConnectivityList"
        raise FormatFault(_KIND, "it holds an object, which only MATLAB can read", remedy)
    return groups


def _groups(struct: dict[str, Any]) -> list[dict[str, Floats]]:
    own: dict[str, Floats] = {}
    nested = []
    for key, value in struct.items():
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1:
            own[key.lower()] = value.astype(np.float64)
        for member in value if isinstance(value, list) else [value]:
            nested += _groups(member) if isinstance(member, dict) else []
    return [own, *nested]


def _points(group: dict[str, Floats]) -> Floats | None:
    for key in _POINTS:
        if key in group and group[key].ndim == 2:
            return group[key]
    axes = [group[axis].ravel() for axis in "xyz" if axis in group]
    return np.column_stack(axes) if len(axes) == 3 and len(set(map(len, axes))) == 1 else None


def _faces(group: dict[str, Floats], points: Floats) -> Faces:
    if (key := next((key for key in _FACES if key in group), None)) is None:
        return checked_faces(points, [])
    corners = _in_rows(np.atleast_2d(group[key]), (3, 4))
    if corners.ndim != 2 or corners.shape[1] not in (3, 4) or (corners.shape[1] == 4 and points.shape[1] != 3):
        raise FormatFault(f"array {quote(key)}", f"its shape is {corners.shape}", "save a row for each triangle")
    return checked_faces(points, corners - (corners.min() != 0))


def _in_rows(array: Floats, widths: tuple[int, ...]) -> Floats:
    """Some toolboxes keep a column for each vertex or face."""
    return array.T if array.ndim == 2 and len(array) in widths and array.shape[1] > max(widths) else array
