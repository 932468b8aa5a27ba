"""An OBJ file's library of materials. An image that is missing only leaves its faces bare."""

import re
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path

from gwkit.attributes import Material
from gwkit.io.formats.common.side_files import SideFiles, side_file

# A statement that names an image: its keyword, its options such as `-s 1 1 1`, and the name.
_MAP = re.compile(
    r"(?im)^[ \t]*(map_\w+|bump|norm|disp|decal|refl)[ \t]+"
    r"((?:-(?:type|imfchan)[ \t]+\w+[ \t]+|-[a-z]+(?:[ \t]+(?:on|off|[-+.\de]+)(?=[ \t]))+[ \t]+)*)(.+)$"
)
_COLOR = re.compile(r"(?im)^[ \t]*Kd" + 3 * r"[ \t]+(\d+\.?\d*(?:e-\d+)?|\.\d+)")
_BARE = 0.62, 0.62, 0.62


def read_materials(libraries: list[str], used: Iterable[str], folder: Path) -> dict[str, Material]:
    """Each of `libraries` is what follows one `mtllib`. A material that none of them defines keeps its name."""
    texts, read = dict[str, str](), cache(partial(side_file, folder))
    for name in (name for line in libraries for name in dict.fromkeys([line, *line.split()])):  # it may have spaces
        library = re.sub(r"\r\n?", "\n", as_text(read(name)).lstrip("\ufeff"))
        _, *pieces = re.split(r"(?im)^[ \t]*newmtl[ \t]+(.*)", library)
        texts |= zip(map(str.strip, pieces[::2]), map(str.strip, pieces[1::2]), strict=True)
    materials, missing = {}, [line for line in libraries if not any(map(read, [line, *line.split()]))]
    for name in used:
        text = texts.get(name, "")
        files = {file: read(file) for file in map(_file_name, _MAP.finditer(text)) if read(file)}
        color = _COLOR.search(text)
        rgb, library = tuple(map(float, color.groups())) if color else None, " ".join(missing) * (name not in texts)
        materials[name] = Material(name, rgb, text, files=files, library=library)
    return materials


def image_names(library: bytes) -> list[str]:
    return [*map(_file_name, _MAP.finditer(as_text(library).replace("\r", "\n")))]


def base_image(material: Material | None) -> bytes | None:
    names = [_file_name(found) for found in _MAP.finditer(material.mtl) if _is_base(found)] if material else []
    return material.files.get(names[-1]) if material and names else None


def definition(name: str, material: Material | None, image: bytes | None, files: SideFiles) -> str:
    """A material's statements, with this base colour image and with new names for the images that were found."""
    material = material or Material(name, (1, 1, 1) if image else _BARE)
    text = material.mtl or "Kd {:.6g} {:.6g} {:.6g}".format(*material.color or _BARE)

    def renamed(found: re.Match[str]) -> str:
        own = material.files.get(_file_name(found))
        if (contents := image if image and _is_base(found) else own) is None:
            return found[0]
        return f"{found[1]} {found[2]}{files.add_image(contents, _file_name(found) * (contents == own))}"

    text = _MAP.sub(renamed, text)
    if image and not any(map(_is_base, _MAP.finditer(text))):
        text += f"\nmap_Kd {files.add_image(image)}"
    return f"newmtl {name}\n{text}\n"


def as_text(data: bytes) -> str:
    """The format has no encoding, so bytes that are not UTF-8 are kept as they are."""
    return data.decode(errors="surrogateescape")


def as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _file_name(statement: re.Match[str]) -> str:
    return statement[3].strip(' \t"')


def _is_base(statement: re.Match[str]) -> bool:
    return statement[1].lower() == "map_kd"
