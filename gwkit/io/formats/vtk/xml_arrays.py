"""The arrays of VTK's XML files: as text or base64, inline or appended, raw or in compressed blocks."""

import lzma
import re
import zlib
from base64 import b64decode
from bisect import bisect_right
from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.gzipped import most_unpacked, too_packed
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.rows import filled_rows
from gwkit.io.formats.vtk.piece import KIND

_TYPES = {
    **{f"{name}{8 * size}": f"{name[0].lower()}{size}" for name in ("Int", "UInt") for size in (1, 2, 4, 8)},
    **dict(Float32="f4", Float64="f8", String="u1", Bit="u1"),
}


def _from_lz4(block: bytes, size: int) -> bytes:
    from lz4.block import LZ4BlockError, decompress

    try:
        return bytes(decompress(block, uncompressed_size=size))
    except (LZ4BlockError, OverflowError):
        raise ValueError from None


# None unpacks more than the block's declared size.
_CODECS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda block, size: zlib.decompressobj().decompress(block, size),
    "vtkLZMADataCompressor": lambda block, size: lzma.LZMADecompressor().decompress(block, size),
    "vtkLZ4DataCompressor": _from_lz4,
}


class Arrays:
    """`appended` is what follows the underscore in `AppendedData`, and `size` is the file's."""

    def __init__(self, root: Element, appended: memoryview, is_raw: bool, size: int) -> None:
        self._order, self._compressor = ">" if root.get("byte_order") == "BigEndian" else "<", root.get("compressor")
        self._length = np.dtype(self._order + ("u8" if root.get("header_type") == "UInt64" else "u4"))
        self._appended, self._is_raw, self._size, self._unpacked = appended, is_raw, size, 0
        offsets = (each.get("offset", "").strip() for each in root.iter())
        self._starts = sorted({*map(int, filter(str.isdecimal, offsets)), len(appended)})
        if self._compressor and self._compressor not in _CODECS:
            raise FormatFault(KIND, f"its compressor {quote(self._compressor)} is unknown", "save it with zlib")

    def read(self, array: Element) -> Numbers:
        """All its values in one row. Text comes as bytes."""
        if (code := _TYPES.get(array.get("type", ""))) is None:
            raise FormatFault(KIND, f"{quote(array.get('type', ''))} is not a type for {quote(array.get('Name', ''))}")
        text = "".join(filter(None, [array.text, *(child.tail for child in array)])).encode()
        if array.get("format", "ascii") == "ascii":
            values = filled_rows(text, 1).values
            return values.astype(code) if code[0] != "f" else values
        try:
            stored = self._at(int(array.get("offset", ""))) if array.get("format") == "appended" else _base64(text)
            return np.frombuffer(self._contents(stored), self._order + code)
        except (ValueError, IndexError, zlib.error, lzma.LZMAError):
            raise FormatFault(KIND, f"its array {quote(array.get('Name', ''))} is damaged", CUT_SHORT) from None

    def _at(self, offset: int) -> memoryview:
        if self._is_raw:
            return self._appended[offset:]
        stop = self._starts[min(bisect_right(self._starts, offset), len(self._starts) - 1)]
        return _base64(bytes(self._appended[offset:stop]).partition(b"<")[0])

    def _contents(self, stored: memoryview) -> bytes | memoryview:
        if not len(stored):
            return b""
        first, width = int(np.frombuffer(stored, self._length, 1)[0]), self._length.itemsize
        if first > len(stored) - width:
            raise ValueError
        if not self._compressor:
            return stored[width : width + first]
        if not first:
            return b""
        _, full, last, *packed = np.frombuffer(stored, self._length, 3 + first).tolist()
        sizes, ends = [full] * (first - 1) + [last or full], [width * (3 + first)]
        self._unpacked += sum(sizes)
        if self._unpacked > most_unpacked(self._size):
            raise too_packed(KIND, self._size, "save it without compression")
        blocks = []
        for length, size in zip(packed, sizes, strict=True):
            ends.append(ends[-1] + length)
            blocks.append(_CODECS[self._compressor](bytes(stored[ends[-2] : ends[-1]]), size) if size else b"")
        if [*map(len, blocks)] != sizes:
            raise ValueError
        return b"".join(blocks)


def _base64(text: bytes) -> memoryview:
    """An array's header may be encoded on its own, with padding, before its data."""
    return memoryview(b"".join(map(b64decode, re.findall(rb"[^=]+=*", b"".join(text.split())))))
