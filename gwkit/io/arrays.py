"""Plain arrays of numbers on disk, such as a distance matrix or weights."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gwkit.io.formats.arrays.matlab import numeric_variables
from gwkit.io.formats.arrays.numpy_files import Archive, parse_array, real_numbers
from gwkit.io.formats.common.faults import FormatFault, PathLike
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.tables.table import read_table
from gwkit.io.shapes import format_of, read_file
from gwkit.numerics.arrays import Floats

TEXT = ".asc", ".csv", ".dat", ".tab", ".tsv", ".txt"


def read_array(path: PathLike) -> Floats:
    """The float64 matrix in a `.npy` file, a `.npz` file of one array or a text table. One row or column is 1-D.

    Raises:
        FileError: the file is missing, damaged or holds something else.
    """
    array = read_file(path, _READERS)
    return array.ravel() if 1 in array.shape else array


def read_square_arrays(path: PathLike) -> list[Floats]:
    """Each way to read the file as a square matrix, the likeliest first. A missing entry is NaN."""
    if format_of(path) in TEXT:
        return read_file(path, dict.fromkeys(TEXT, _square_readings))
    array = read_file(path, _READERS)
    return [array] if array.shape == (len(array), len(array)) else []


def _from_npy(data: bytes, name: str) -> Floats:
    return _matrix(parse_array(data), "the array")


def _from_npz(data: bytes, name: str) -> Floats:
    archive = Archive(data)
    if len(archive.keys) != 1:
        raise FormatFault("the archive", f"it holds {archive.listing()}", "save just one array, with numpy.save")
    return _matrix(archive.array(archive.keys[0]), archive.place(archive.keys[0]))


def _from_text(data: bytes, name: str) -> Floats:
    table = read_table(data)
    return table.numbers(table.numeric)


def _from_matlab(data: bytes, name: str) -> Floats:
    arrays = [array for group in numeric_variables(data) for array in group.values()]
    if len(arrays) != 1:
        raise FormatFault("the MATLAB data", f"it holds {len(arrays)} arrays", "save just one")
    return _matrix(arrays[0], "the array")


def _square_readings(data: bytes, name: str) -> list[Floats]:
    """Labels that are numbers pass for a first row or column. R's `write.table` leaves the corner out."""
    table = read_table(data)
    readings, faults = [], []
    for top, left in (0, 0), (1, 1), (1, 0), (0, 1):
        if 0 < len(table) - top == len(table.numeric) - left:
            try:
                readings.append(replace(table, rows=table.rows[top:]).numbers(table.numeric[left:], gaps=True))
            except FormatFault as fault:
                faults.append(fault)
    if faults and not readings:
        raise faults[0]
    labelled = len(readings) == 2 and np.isnan(readings[0][0, 0]) and not np.isnan(readings[1][0, 0])
    return readings[1:] if labelled else readings


def _matrix(array: Numbers, place: str) -> Floats:
    if array.ndim not in (1, 2) or array.size == 0:
        raise FormatFault(place, f"its shape is {array.shape}", "save a matrix or a list of numbers")
    return real_numbers(array, place)


_READERS: dict[str, Callable[[bytes, str], Floats]] = {
    ".npy": _from_npy,
    ".npz": _from_npz,
    ".mat": _from_matlab,
    **dict.fromkeys(TEXT, _from_text),
}
