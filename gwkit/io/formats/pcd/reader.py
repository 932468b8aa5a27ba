"""Reading the Point Cloud Library's PCD files: text, binary and compressed."""

import re
import struct

import lzf
import numpy as np

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault
from gwkit.io.formats.common.fields import as_field
from gwkit.io.formats.common.records import Numbers, side_by_side
from gwkit.io.formats.common.rows import filled_rows
from gwkit.io.formats.common.text import narrowed, plain_text, require_text, without_comments
from gwkit.io.formats.pcd.header import PADDING, PcdField, PcdHeader, read_pcd_header
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

Columns = dict[str, Numbers]  # by field, with a second axis for one of several numbers

_PACKED = "rgb", "rgba"
_FILLER = b"\0\x1a \t\r\n"
_PAGE = 4096
_GREATEST_RATIO = 88  # of LZF, in which three bytes repeat 264 at most
_SIZES = struct.Struct("<II")  # compressed, then plain


def read_pcd(data: bytes, name: str) -> Shape:
    """The points of a PCD file, an organised cloud row by row. VIEWPOINT is the sensor's pose, and moves no point."""
    data = narrowed(data)
    header = read_pcd_header(data)
    read = {"ascii": _read_text, "binary": _read_binary, "binary_compressed": _read_compressed}[header.encoding]
    columns = read(data, header)
    axes = "xyz" if "z" in columns else "xy"
    points = side_by_side([_first(columns.pop(axis)) for axis in axes], np.float64)
    normals = _stacked(columns, [f"normal_{axis}" for axis in axes], [f"n{axis}" for axis in axes])
    colors = _colors(columns)
    fields = {
        each.spelled: as_field(columns[each.name], each.type)
        for each in _unpadded(header.fields)
        if each.name in columns
    }
    return Shape(points, None, colors, normals, name, fields=fields)


def _first(values: Numbers) -> Numbers:
    return values.reshape(len(values), -1)[:, 0]


def _stacked(columns: Columns, *spellings: list[str]) -> Floats | None:
    """Takes them out of `columns`."""
    for names in spellings:
        if all(name in columns for name in names):
            return side_by_side([_first(columns.pop(name)) for name in names], np.float64)
    return None


def _colors(columns: Columns) -> Floats | None:
    for name in _PACKED:
        if name in columns and columns[name].itemsize == 4:
            bits = _first(columns.pop(name)).view("<u4")  # 0xAARRGGBB, even where the type says float
            return side_by_side([bits >> shift & 255 for shift in (16, 8, 0)], np.float64) / 255
    channels = _stacked(columns, ["r", "g", "b"], ["red", "green", "blue"])
    return None if channels is None else unit_colors(channels)


def _unpadded(fields: list[PcdField]) -> list[PcdField]:
    return [field for field in fields if field.name != PADDING]


def _read_text(data: bytes, header: PcdHeader) -> Columns:
    text = without_comments(plain_text(data[header.end :]))
    require_text(b"\n" * header.lines + text)
    rows = filled_rows(text, header.lines + 1)
    if len(rows) < header.points:
        cause = f"the file ends after {len(rows)} of its {header.points} points"
        raise FormatFault(rows.place(-1) if len(rows) else f"line {header.lines}", cause, CUT_SHORT)
    if len(rows) > header.points:
        raise FormatFault(rows.place(header.points), "more points than the header declares", "correct its counts")
    fields = header.fields
    if rows.widths[0] == sum(field.count for field in _unpadded(fields)):  # writers differ on printing the padding
        fields = _unpadded(fields)
    rows.require_width(min(sum(field.count for field in fields), 1 << 62), exactly=True)
    columns, position = {}, 0
    for field in fields:
        values = rows.values[rows.starts + position]
        if field.name not in _PACKED:
            columns[field.name] = rows.values[rows.starts[:, None] + position + np.arange(field.count)]
        elif field.count == 1:
            columns[field.name] = _color_bits(values, field, text)
        position += field.count
    return columns


def _color_bits(values: Floats, field: PcdField, text: bytes) -> Numbers:
    """Under type F, some writers print the float that has the colour's bits, and others the integer."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    whole = ((values % 1 == 0) & (values >= 0) & (values < 2**32)).all()
    if field.type.kind == "f" and (not whole or re.search(rb"e\+0*[6-9]\b", text[:_PAGE])):
        return values.astype("<f4")
    return values.astype(np.int64).astype("<u4")


def _require_bytes(data: bytes, end: int, header: PcdHeader) -> None:
    if end > len(data):
        cause = f"the file ends before the last of its {header.points} points"
        raise FormatFault(f"byte {len(data)}", cause, CUT_SHORT)


def _read_binary(data: bytes, header: PcdHeader) -> Columns:
    stride = sum(field.size for field in header.fields)
    size, offset = stride * header.points, header.end
    _require_bytes(data, offset + size, header)
    if data[offset + size :].strip(_FILLER):
        if len(data) != _PAGE + size or offset > _PAGE or data[offset:_PAGE].strip(_FILLER):
            raise FormatFault(f"byte {offset + size}", "more data follows the last point that the header declares")
        offset = _PAGE  # the earliest writers began the data on a new page of memory
    columns: Columns = {}
    for field in header.fields:
        columns[field.name] = np.ndarray(
            (header.points, field.count), field.type, data, offset, (stride, field.type.itemsize)
        )
        offset += field.size
    return columns


def _read_compressed(data: bytes, header: PcdHeader) -> Columns:
    """Unpacked, the data holds one field of all the points, then the next field."""
    start, place = header.end + _SIZES.size, f"byte {header.end}"
    _require_bytes(data, start, header)
    packed_size, size = _SIZES.unpack_from(data, header.end)
    _require_bytes(data, start + packed_size, header)
    for fields in header.fields, _unpadded(header.fields):
        if size == header.points * sum(field.size for field in fields):
            break
    else:
        raise FormatFault(place, f"{size} unpacked bytes do not make the header's {header.points} points")
    try:
        plain = lzf.decompress(data[start : start + packed_size], min(size, _GREATEST_RATIO * packed_size))
    except ValueError:
        plain = None
    if plain is None or len(plain) != size:
        raise FormatFault(place, "the compressed data is damaged", "copy or export the file again")
    columns: Columns = {}
    offset = 0
    for field in fields:
        columns[field.name] = np.ndarray((header.points, field.count), field.type, plain, offset)
        offset += field.size * header.points
    return columns
