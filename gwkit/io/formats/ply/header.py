"""The header of a PLY file."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.records import Element, Field
from gwkit.io.formats.common.text import plain_text

_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPE_NAMES = {
    "i1": ["char", "int8"],
    "u1": ["uchar", "uint8"],
    "i2": ["short", "int16"],
    "u2": ["ushort", "uint16"],
    "i4": ["int", "int32"],
    "u4": ["uint", "uint32"],
    "i8": ["int64"],
    "u8": ["uint64"],
    "f2": ["half", "float16"],
    "f4": ["float", "float32"],
    "f8": ["double", "float64"],
}
_TYPES = {name: code for code, names in _TYPE_NAMES.items() for name in names}
_MAGIC = re.compile(rb"(?:\xef\xbb\xbf)?\s*ply[ \t]*(\r*\n|\r|\Z)", re.IGNORECASE)
_LAST_LINE = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r*\n|\r|\Z)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The elements in file order, and the header's own size in bytes and in lines."""

    binary: bool
    elements: list[Element]
    size: int
    lines: int


def read_header(data: bytes) -> Header:
    """Parse the header that `data` begins with."""
    size = _header_size(data)
    lines = plain_text(data[:size]).rstrip().lower().split(b"\n")
    order: str | None = None
    elements: list[Element] = []
    for number, line in enumerate(lines, 1):
        place = f"line {number}"
        match [word.decode(errors="replace") for word in line.split()]:
            case ["format", name, *_] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, count] if re.fullmatch(r"[0-9]{1,30}", count):
                elements.append(Element(name, int(count), []))
            case ["property", "list", length, item, name] if order and elements:
                elements[-1].fields.append(Field(name, _type(item, order, place), _type(length, order, place)))
            case ["property", kind, name, *_] if order and elements and kind != "list":
                elements[-1].fields.append(Field(name, _type(kind, order, place)))
            case ["property", *_] if order is None:
                break
            case ["format" | "element" | "property", *_]:
                raise FormatFault(place, f"{quote(line.strip())} is not a valid declaration")
            # Anything else is a comment, even without the keyword, as some exporters write them.
    if order is None:
        raise FormatFault("line 2", "the header has no format line", "add one, such as 'format ascii 1.0'")
    return Header(order != "=", elements, size, len(lines))


def _header_size(data: bytes) -> int:
    magic = _MAGIC.match(data)
    if not magic:
        cause = f"a PLY file begins with 'ply', this one with {quote(data[:16])}"
        raise FormatFault("line 1", cause, "check that the extension fits the format")
    last = _LAST_LINE.search(data)
    if not last:
        raise FormatFault(f"byte {len(data)}", "the file ends without an 'end_header' line", CUT_SHORT)
    if magic[1] == b"\r" and last[1].startswith(b"\r") and b"format binary" in data[: last.start()]:
        return last.start(1) + 1  # lines end in a bare CR, so a line feed after this one is data
    return last.end()


def _type(name: str, order: str, place: str) -> np.dtype[Any]:
    if name not in _TYPES:
        raise FormatFault(place, f"{quote(name)} is not a PLY type", "use one such as uchar, int or float")
    return np.dtype(order + _TYPES[name])
