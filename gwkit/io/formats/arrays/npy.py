"""A point cloud in one NumPy array: a row for each point, or records with the fields x, y and z."""

import numpy as np

from gwkit.io.formats.arrays.numpy_files import parse_array, real_numbers
from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.fields import as_field
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.spatial import in_rows
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_COLORS, _NORMALS = "red green blue r g b", "nx ny nz normal_x normal_y normal_z"


def read_npy(data: bytes, name: str) -> Shape:
    """Every column of a plain array is a coordinate, unless it has a row for each axis."""
    return array_cloud(parse_array(data), "the array", name)


def array_cloud(array: Numbers, place: str, name: str) -> Shape:
    """The points of a plain or structured array, with the colours and normals of the latter."""
    if array.dtype.names is None:
        return Shape(real_numbers(in_rows(as_rows(array, place)), place), name=name)
    points = _fields(array, place, "x y z", "x y")
    if points is None:
        raise FormatFault(place, "its records have no fields x and y", "name the coordinates x, y and z")
    colors = _fields(array, place, "red green blue", "r g b")
    normals = _fields(array, place, "nx ny nz", "normal_x normal_y normal_z") if points.shape[1] == 3 else None
    used = {
        *"xyz",
        *(_COLORS.split() if colors is not None else ()),
        *(_NORMALS.split() if normals is not None else ()),
    }
    others = [
        each for each in array.dtype.names if each.lower() not in used and array.dtype[each].base.kind in "biufSU"
    ]
    fields = {each: as_field(array[each].reshape(len(points), *array.dtype[each].shape)) for each in others}
    return Shape(points, None, None if colors is None else unit_colors(colors), normals, name, fields=fields)


def as_rows(array: Numbers, place: str) -> Numbers:
    """A matrix that is not empty. A batch of one, as learning frameworks save, counts as its only member."""
    rows = array[0] if array.ndim == 3 and len(array) == 1 else array
    if rows.ndim != 2 or rows.size == 0:
        raise FormatFault(place, f"its shape is {array.shape}", "save an n x d array, with one row for each point")
    return rows


def _fields(records: Numbers, place: str, *spellings: str) -> Floats | None:
    names = {name.lower(): name for name in records.dtype.names or () if not records.dtype[name].shape}
    for wanted in map(str.split, spellings):
        if names.keys() >= set(wanted):
            columns = [real_numbers(records[names[each]], place).ravel() for each in wanted]
            return as_rows(np.column_stack(columns), place)
    return None
