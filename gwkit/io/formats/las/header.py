"""Checking a LAS or LAZ header against the file's size, since laspy and lazrs allocate whatever it claims."""

import struct
from dataclasses import dataclass

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault

_SHORTEST_HEADER, _HEADER_1_4 = 227, 375
_RECORD_HEADER, _LATER_HEADER = 54, 60  # of each variable-length record, and of each extended one
_COMPRESSED = 0x80


@dataclass(frozen=True)
class LasLayout:
    """Where the points start, how many there are, and the bytes of each once unpacked."""

    start: int
    count: int
    size: int
    compressed: bool


def checked_layout(data: bytes) -> LasLayout:
    """The layout of the points. Raises FormatFault if the file cannot hold what its header declares."""
    if not data.startswith(b"LASF"):
        raise FormatFault("byte 0", "the file does not start with LASF", "check that this is a LAS point cloud")
    _require(data, _SHORTEST_HEADER, "its header")
    header_size, start, records, form, size, count = struct.unpack_from("<HIIBHI", data, 94)
    _require(data, start, "its header")
    extended = data[25] >= 4
    if header_size < (_HEADER_1_4 if extended else _SHORTEST_HEADER) or header_size + records * _RECORD_HEADER > start:
        raise FormatFault("byte 94", f"the header and its {records} records do not fit before the points")
    if extended:
        count = struct.unpack_from("<Q", data, 247)[0] or count
    if count == 0 or size == 0:
        raise FormatFault("byte 105", "the header declares no points", "export a point cloud")
    layout = LasLayout(start, count, size, bool(form & _COMPRESSED))
    if layout.compressed:
        _check_chunk_table(data, start)
    else:
        _require(data, start + count * size, f"the last of its {count} points")
        _check_later_records(data, layout)
    return layout


def later_records(data: bytes) -> bytes:
    """The extended records that follow the points; none, if they do not all fit in the file."""
    first, count = struct.unpack_from("<QI", data, 235) if data[25] >= 4 else (0, 0)
    end = first
    for _ in range(count):
        if end + _LATER_HEADER > len(data):
            return b""
        end += _LATER_HEADER + struct.unpack_from("<Q", data, end + 20)[0]
    return data[first:end] if end <= len(data) else b""


def _require(data: bytes, end: int, what: str) -> None:
    if end > len(data):
        raise FormatFault(f"byte {len(data)}", f"the file ends before the end of {what}", CUT_SHORT)


def _check_later_records(data: bytes, layout: LasLayout) -> None:
    """Too high a count would turn the extended records that follow the points into points."""
    if data[25] >= 4:
        first, records = struct.unpack_from("<QI", data, 235)
        if records and layout.start <= first < layout.start + layout.count * layout.size:
            raise FormatFault(f"byte {first}", f"the points end before the last of the header's {layout.count}")


def _check_chunk_table(data: bytes, start: int) -> None:
    _require(data, start + 8, "its compressed points")
    (table,) = struct.unpack_from("<q", data, start)
    if table <= start:  # a writer that could not seek puts the position last
        (table,) = struct.unpack_from("<q", data, len(data) - 8)
    _require(data, table + 8, "its compressed points")
    if table <= start or struct.unpack_from("<I", data, table + 4)[0] > table - start:
        raise FormatFault(f"byte {start}", "the table of compressed chunks is damaged", CUT_SHORT)
