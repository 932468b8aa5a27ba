"""STL, in text or binary. Our own because trimesh 5 reads a truncated file as an empty scene, without an error."""

import re

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.rows import parse_rows
from gwkit.io.formats.common.signatures import is_binary_stl
from gwkit.io.formats.common.text import line_at, plain_text
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape

_HEADER_BYTES = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_VERTEX = rb"vertex[ \t]+(\S+[ \t]+\S+[ \t]+\S+)\s+"
_STATEMENT = re.compile(
    rb"\s*(?:facet(?:\s+normal(?:[ \t]+\S+){0,3}?)?\s+outer\s*loop\s+" + 3 * _VERTEX + rb"end\s*loop\s+end\s*facet"
    rb"|(end ?solid|solid|color)(?:(?!facet\s+normal).)*)",
    re.IGNORECASE,
)


def read_stl(data: bytes, name: str) -> Shape:
    """STL lists corners, not vertices, so equal positions are merged and numbered in order of first use."""
    text = b"" if is_binary_stl(data) else plain_text(data)
    # Many binary files begin with "solid" too, but their count of triangles has a zero byte.
    is_text = re.match(rb"(?i)\s*(solid|facet)", text) and b"\0" not in text
    corners = _text_corners(text) if is_text else _binary_corners(data)
    if not len(corners):
        raise FormatFault("line 1" if is_text else "byte 80", "the file has no triangles")
    points, numbers = _merged(corners)
    return Shape(points, numbers.reshape(-1, 3), name=name)


def _binary_corners(data: bytes) -> Floats:
    if len(data) < _HEADER_BYTES:
        raise FormatFault(f"byte {len(data)}", "the file ends within its header", CUT_SHORT)
    count = int.from_bytes(data[80:_HEADER_BYTES], "little")
    held = (len(data) - _HEADER_BYTES) // _RECORD.itemsize
    # Padding is harmless, but whole records beyond the count would be lost in silence.
    if held < count or (held > count and data[_HEADER_BYTES + count * _RECORD.itemsize :].strip(b"\0\x1a \r\n")):
        raise FormatFault("byte 80", f"the header declares {count:,} triangles, but the file holds {held:,}", CUT_SHORT)
    return np.frombuffer(data, _RECORD, count, _HEADER_BYTES)["corners"].reshape(-1, 3)


def _text_corners(text: bytes) -> Floats:
    rows: list[bytes] = []
    starts: list[int] = []
    position, closed = 0, False
    while found := _STATEMENT.match(text, position):
        if found[1]:
            rows += found.group(1, 2, 3)
            starts += found.start(1), found.start(2), found.start(3)
        position, closed = found.end(), (found[4] or b"").lower().startswith(b"end")
    if rest := text[position:].lstrip():
        cause = f"expected a whole facet of three vertices at {quote(rest[:80].splitlines()[0])}"
        raise FormatFault(line_at(text, len(text) - len(rest)), cause)
    if not closed:
        raise FormatFault(line_at(text, position), "the file ends without 'endsolid'", CUT_SHORT)
    lines = 1 + np.searchsorted(np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")), starts)
    # Blanks divide the numbers, so a comma can only mark decimals.
    return parse_rows(b"\n".join(rows).replace(b",", b"."), lines).values.reshape(-1, 3)


def _merged(corners: Floats) -> tuple[Floats, Indices]:
    """The distinct positions, and each corner's number among them. -0 equals 0, and NaN equals nothing."""
    order = np.lexsort(corners.T)  # stable, so each run of equals starts with its first use
    ranked = corners[order]
    opens_run = np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
    first_use = np.empty(len(corners), np.int64)
    first_use[order] = order[opens_run][np.cumsum(opens_run) - 1]
    is_first = first_use == np.arange(len(corners))
    return corners[is_first], (np.cumsum(is_first) - 1)[first_use]
