"""The anatomical convention, RAS or LPS, that 3D Slicer notes in the mesh files it writes."""

import re
import zlib
from base64 import b64decode
from contextlib import suppress

_NOTED_IN_HEADER = ".obj", ".ply", ".stl", ".vtk"
_HEADER = 2048  # bytes
_FIELD = re.compile(rb'<(?:Data)?Array\b(?=[^>]*\bName="SPACE")([^>]*)>')
_ENCODED = 160  # bytes that hold four characters and their block's header, in any encoding


def declared_space(data: bytes, extension: str) -> str | None:
    if extension in _NOTED_IN_HEADER:
        found = re.search(rb"\bSPACE=(RAS|LPS)", data[:_HEADER])
    else:
        found = re.search(rb"(RAS|LPS)", _field_value(data)) if extension in (".vtp", ".vtu") else None
    return found[1].decode() if found else None


def _field_value(data: bytes) -> bytes:
    """In VTK's XML it is a string array among the field data. polyxios skips those."""
    if (field := _FIELD.search(data)) is None:
        return b""
    stored, is_raw = data[field.end() :][:_ENCODED].partition(b"<")[0], False
    if b'"ascii"' in field[1]:
        return bytes(int(word) % 256 for word in re.findall(rb"\d+", stored))
    offset, appended = re.search(rb'offset="\s*(\d{1,18})', field[1]), re.search(rb"<AppendedData([^>]*)>\s*_", data)
    if offset and appended:
        stored, is_raw = data[appended.end() + int(offset[1]) :][:_ENCODED], b'"raw"' in appended[1]
    if not is_raw:  # the header may be encoded on its own, with padding
        stored = b"".join(map(b64decode, re.findall(rb"[A-Za-z\d+/]{2}(?:[A-Za-z\d+/]{2}|[A-Za-z\d+/]=|==)", stored)))
    for header in 16, 32:  # four numbers of either width
        with suppress(zlib.error):
            if unpacked := zlib.decompressobj().decompress(stored[header:], _ENCODED):
                return unpacked
    return stored
