"""The images that an OBJ file's materials name. One that is missing only leaves its faces bare."""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from gwkit.io.formats.obj.statements import Statements
from gwkit.numerics.arrays import Indices

_OPTIONS = re.compile(rb"^(?:-[a-z]+(?:\s+(?:on|off|[-+.\de]+)(?=\s))+\s+)*")  # such as `-s 1 1 1`


def face_images(statements: Statements, face_lines: Indices, folder: Path) -> tuple[Indices, tuple[bytes, ...]]:
    """For the face on each line, the number of its image or -1; and the images."""
    files: dict[bytes, bytes] = {}
    for line in statements.select(b"mtllib")[0].splitlines():
        for name in dict.fromkeys([line.strip(), *line.split()]):  # one name with spaces, or several
            files |= _diffuse_maps(_side_file(folder, name))
    text, lines = statements.select(b"usemtl")
    used = [files.get(material.strip(), b"") for material in text.split(b"\n")[: len(lines)]]
    images = {name: data for name in dict.fromkeys(used) if (data := _side_file(folder, name))}
    numbers = {name: number for number, name in enumerate(images)}
    index = np.array([-1, *(numbers.get(name, -1) for name in used)])
    return index[np.searchsorted(lines, face_lines)], tuple(images.values())


def _diffuse_maps(library: bytes) -> dict[bytes, bytes]:
    maps, material = {}, b""
    for keyword, rest in re.findall(rb"(?im)^(?:\xef\xbb\xbf)?[ \t]*(newmtl|map_Kd)[ \t]+([^\r\n]*)", library):
        if keyword.lower() == b"newmtl":
            material = rest.strip()
        else:
            maps[material] = _OPTIONS.sub(b"", rest).strip(b' \t"')
    return maps


def _side_file(folder: Path, name: bytes) -> bytes:
    """From in or below the folder only. A path that leads elsewhere is tried by its last part."""
    relative, root = os.fsdecode(name).replace("\\", "/"), Path(os.path.realpath(folder))
    for attempt in relative.lstrip("/"), relative.rpartition("/")[2]:
        with suppress(OSError, ValueError):
            path = root if ":" in attempt else Path(os.path.realpath(root / attempt))
            if path.is_relative_to(root) and path.is_file():
                return path.read_bytes()
    return b""
