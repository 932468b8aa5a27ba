"""Plain arrays of numbers on disk, such as a distance matrix or weights."""

from collections.abc import Callable

from gwkit.arrays import Floats
from gwkit.io.formats.faults import FormatFault, PathLike
from gwkit.io.formats.numpy_files import Archive, parse_array, real_numbers
from gwkit.io.formats.records import Numbers
from gwkit.io.formats.table import read_table
from gwkit.io.shapes import read_file


def read_array(path: PathLike) -> Floats:
    """The float64 matrix in a `.npy` file, a `.npz` file of one array or a text table. One row or column is 1-D.

    Raises:
        FileError: the file is missing, damaged or holds something else.
    """
    array = read_file(path, _READERS)
    return array.ravel() if 1 in array.shape else array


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


def _matrix(array: Numbers, place: str) -> Floats:
    if array.ndim not in (1, 2) or array.size == 0:
        raise FormatFault(place, f"its shape is {array.shape}", "save a matrix or a list of numbers")
    return real_numbers(array, place)


_READERS: dict[str, Callable[[bytes, str], Floats]] = {
    ".npy": _from_npy,
    ".npz": _from_npz,
    **dict.fromkeys((".asc", ".csv", ".dat", ".tab", ".tsv", ".txt"), _from_text),
}
