"""The arrays in NumPy's files. Not `numpy.load`, which allocates whatever a header claims before it reads."""

import io
import math
import warnings
import zipfile
from typing import IO, Any

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.gzipped import most_unpacked
from gwkit.io.formats.common.records import Numbers
from gwkit.numerics.arrays import Floats

_LONGEST_HEADER = 1 << 14
_SAVE_AGAIN = "save it again with NumPy"


def parse_array(data: bytes, place: str = "the array") -> Numbers:
    """A read-only view of the array in the bytes of a `.npy` file."""
    file = io.BytesIO(data)
    shape, fortran, dtype = _header(file, len(data), place)
    try:
        return np.ndarray(shape, dtype, data, file.tell(), order="F" if fortran else "C")
    except (ValueError, TypeError, OverflowError):
        raise FormatFault(place, "its header gives an impossible shape", _SAVE_AGAIN) from None


def _header(file: IO[bytes], size: int, place: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, order and type of an array, checked against the `size` of its file."""
    versions = np.lib.format.read_array_header_1_0, *[np.lib.format.read_array_header_2_0] * 2
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about headers from Python 2
            # Version 3 differs from 2 only in how it spells field names beyond ASCII.
            shape, fortran, dtype = versions[np.lib.format.read_magic(file)[0] - 1](file)
    except Exception:  # the header is a Python literal, whose parsers fail in many ways
        raise FormatFault(place, "its NumPy header is missing or damaged", _SAVE_AGAIN) from None
    if dtype.hasobject:
        raise FormatFault(place, "it holds pickled objects, which are never loaded", "save plain arrays of numbers")
    needed, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if needed != held or min(shape, default=0) < 0:
        raise FormatFault(place, f"its header promises {needed:,} bytes, but {held:,} follow", CUT_SHORT)
    return shape, fortran, dtype


def real_numbers(array: Numbers, place: str) -> Floats:
    """A float64 copy of `array`."""
    if array.dtype.kind not in "biuf":
        raise FormatFault(place, f"it holds {quote(str(array.dtype))} values", "save real numbers")
    return np.array(array, np.float64, order="C")


class Archive:
    """A `.npz` file, whose arrays are unpacked only on request."""

    def __init__(self, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except Exception:  # zipfile has no one error for damage
            raise FormatFault("the archive", "its list of contents is missing or damaged", CUT_SHORT) from None
        self._limit = most_unpacked(len(data))
        self.keys = [name.removesuffix(".npy") for name in self._zip.namelist() if name.endswith(".npy")]

    def listing(self) -> str:
        """The keys, for a message."""
        return ", ".join(map(quote, self.keys[:6])) + ", ..." * (len(self.keys) > 6) or "no arrays"

    def place(self, key: str) -> str:
        """Where an array is, for a message."""
        return f"array {quote(key)}"

    def array(self, key: str) -> Numbers:
        """A read-only array."""
        member, place = self._zip.getinfo(f"{key}.npy"), self.place(key)
        # zipfile bounds the output of no other method.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FormatFault(place, "it is compressed in a way that NumPy does not write", _SAVE_AGAIN)
        if member.file_size > self._limit:
            cause = f"it claims to unpack to {member.file_size:,} bytes, over {self._limit:,} for a file of its size"
            raise FormatFault(place, cause, "if that is right, save it uncompressed, with numpy.savez")
        _header(io.BytesIO(self._unpack(member, _LONGEST_HEADER, place)), member.file_size, place)
        return parse_array(self._unpack(member, member.file_size, place), place)

    def _unpack(self, member: zipfile.ZipInfo, size: int, place: str) -> bytes:
        try:
            with self._zip.open(member) as file:
                return file.read(size)
        except Exception:
            raise FormatFault(place, "it is damaged or encrypted", "copy or save the file again") from None
