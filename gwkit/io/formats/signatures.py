"""Recognising a file that is not what its extension says, to explain why it could not be read."""

import re

from gwkit.io.formats.faults import FormatFault

_CONVERT = "give it its proper extension or convert it to PLY"
_SIGNATURES = [  # first bytes, the extension that goes with them, what they mark, the remedy
    (rb"\s*ply\s", ".ply", "a PLY file", "rename it to end in .ply"),
    (rb"\s*(ST)?C?N?4?n?OFF[\s\d]", ".off", "an OFF file", "rename it to end in .off"),
    (rb"(\s|#.*\n)*(mtllib|o|v|vn) ", ".obj", "an OBJ file", "rename it to end in .obj"),
    (rb"\s*solid\s", ".stl", "an STL file", _CONVERT),
    (rb"glTF", ".glb", "a binary glTF file", _CONVERT),
    (rb"PK\x03\x04|\x1f\x8b", None, "a compressed archive", "unpack it first"),
    (rb"version https://git-lfs", None, "a Git LFS pointer", "fetch the real file with `git lfs pull`"),
    (rb"(?i)\s*<(!doctype html|html)", None, "a web page", "download the raw file instead"),
]


def mislabelling(data: bytes, extension: str) -> FormatFault | None:
    """What `data` really is, if its first bytes contradict `extension`."""
    for pattern, proper_extension, kind, remedy in _SIGNATURES:
        if proper_extension != extension and re.match(pattern, data[:1024]):
            return FormatFault("byte 0", f"this is {kind}, not {extension[1:].upper()}", remedy)
    return None
