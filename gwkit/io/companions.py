"""The files that belong to a shape's file: its materials, images and buffers."""

import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.gzipped import extension_of, unpacked
from gwkit.io.formats.common.side_files import OWN_LIBRARY, SideFiles
from gwkit.io.formats.common.text import narrowed
from gwkit.io.formats.obj.materials import image_names

_URI = rb'"uri"\s*:\s*"(?!data:)([^"]+)"'
_REFERENCES = {
    ".obj": rb"mtllib[ \t]+([^\r\n]+)",
    ".ply": rb"(?i)comment[ \t]+TextureFile[ \t]+([^\r\n]+)",
    ".gltf": _URI,
    ".glb": _URI,
    ".dae": rb"<(?:init_from|ref)>\s*(?:file://)?([^<]+)<",
    ".gii": rb'ExternalFileName="([^"]+)"',
}
_PLY_HEADER = 2**16  # bytes


def companions(path: Path) -> list[Path]:
    """Those that it names and that exist, by any way of reading the name."""
    extension, found = extension_of(path), []
    if extension in (*_REFERENCES, ".mtl") and os.path.isfile(path):  # noqa: PTH113 (Path.is_file can raise)
        with suppress(OSError, FormatFault), path.open("rb") as file:
            data = narrowed(unpacked(file.read(_PLY_HEADER if path.suffix.lower() == ".ply" else -1)))
            names = (
                image_names(data) if extension == ".mtl" else map(os.fsdecode, re.findall(_REFERENCES[extension], data))
            )
            found = [path.parent / each for name in set(names) for each in _spellings(name.strip())]
    files = [each for each in dict.fromkeys(found) if os.path.isfile(each)]  # noqa: PTH113
    return files + [
        image for each in files if extension == ".obj" and each.suffix.lower() == ".mtl" for image in companions(each)
    ]


def _spellings(name: str) -> set[str]:
    paths = {each.replace("\\", "/") for each in (name, unquote(name), *name.split())}
    return paths | {each.rpartition("/")[2] for each in paths}


def existing_side_files(path: Path, names: list[str]) -> list[Path]:
    """Those among the `names` of its folder that writing a shape to `path` could replace."""
    stem, kind = SideFiles(path.stem).stem, path.suffix.lower()
    if kind not in (".obj", ".ply"):
        return []
    pattern = re.compile(re.escape(stem) + r"\.(?:texture\d+\.\w+" + "|mtl" * (kind == ".obj") + ")")
    return [path.with_name(name) for name in names if name.startswith(stem) and pattern.fullmatch(name)]


def foreign_library(path: Path) -> Path | None:
    """The `.mtl` file that writing this OBJ would replace, unless it is gwkit's or that of the OBJ there now."""
    library = path.with_name(f"{SideFiles(path.stem).stem}.mtl")
    with suppress(OSError), library.open("rb") as file:
        is_own = file.readline(len(OWN_LIBRARY)) == OWN_LIBRARY
        return None if path.suffix.lower() != ".obj" or is_own or library in companions(path) else library
    return None
