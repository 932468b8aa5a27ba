"""What each format can hold of a shape, and a sentence about what it cannot."""

from collections.abc import Iterable
from pathlib import Path

from gwkit.io.formats.common.faults import PathLike, quote
from gwkit.io.formats.common.gzipped import extension_of
from gwkit.io.formats.ply.writer import LONGEST_SYSTEM
from gwkit.shape import Shape

_TABLE = {"colours", "normals", "fields", "text fields"}
_LAS = {"colours", "normals", "fields", "coordinate system", "LAS records"}
HOLDS = {
    ".ply": {"faces", "polygons", "colours", "normals", "fields", "coordinate system"},
    ".vtp": {"faces", "polygons", "colours", "normals", "fields", "text fields", "coordinate system"},
    ".obj": {"faces", "polygons", "colours", "normals", "texture", "materials"},
    ".glb": {"faces", "colours", "normals", "texture", "materials"},
    **dict.fromkeys((".las", ".laz"), _LAS),
    **dict.fromkeys((".csv", ".tsv", ".xyz", ".asc", ".txt"), _TABLE),
}
_MOST_LISTED = 4


def described_losses(shapes: Iterable[Shape], path: PathLike) -> str | None:
    """What a file of this kind leaves out of any of the shapes, and the formats that would keep it."""
    extension, lost, keepers = Path(path).suffix.lower(), dict[str, str](), set(HOLDS)
    for shape in shapes:
        contents = _contents(shape)
        if contents.keys() <= _held(shape, extension):
            continue
        held = {each: _held(shape, each) for each in HOLDS}
        for kind, words in contents.items():
            if kind not in held[extension]:
                lost[words] = next((each for each in HOLDS if kind in held[each]), "")
            keepers = {each for each in keepers if kind in held[each]}
    if not lost:
        return None
    cause = f"{extension} cannot hold {_listed([*lost])}, which this file therefore lacks"
    if keepers:
        return f"{cause}; write {next(each for each in HOLDS if each in keepers)} to keep everything"
    remedies = [f"{kind} keeps {words}" for words, kind in lost.items() if kind]
    return f"{cause}; {', '.join(remedies) or 'only a .glb with the faces and looks of its source keeps that'}"


def _contents(shape: Shape) -> dict[str, str]:
    """Each kind of content that the shape has, and what to call it."""
    texts = [name for name, values in shape.fields.items() if values.dtype.kind == "U"]
    numbers = [name for name in shape.fields if name not in texts]
    present = {
        "faces": shape.faces is not None and "the faces",
        "polygons": shape.polygons and "the polygons",
        "texture": shape.texture and ("the texture" if shape.texture.images else "the UVs"),
        "materials": shape.parts and any(part.material for part in shape.parts.all) and "the materials",
        "fields": numbers and _fields(numbers),
        "text fields": texts and _fields(texts),
        "coordinate system": shape.frame and (shape.frame.system or shape.frame.records) and "the coordinate system",
    }
    extras = {each: f"the {each}" for each in shape.original.holds} if shape.original else {}
    return {kind: words for kind, words in present.items() if isinstance(words, str)} | extras


def _held(shape: Shape, extension: str) -> set[str]:
    held, system = set(HOLDS[extension]), shape.frame.system if shape.frame else ""
    if extension == ".ply" and extension_of(shape.name) == ".ply":
        held.add("texture")
    if (extension in (".ply", ".vtp") and not system) or (extension == ".ply" and len(system) > LONGEST_SYSTEM):
        held.remove("coordinate system")
    if extension == ".glb" and shape.original:
        from gwkit.io.formats.gltf.patching import is_patchable  # which loads SciPy

        held.update(shape.original.holds if is_patchable(shape) else ())
    return held


def _fields(names: list[str]) -> str:
    more = [f"{len(names) - _MOST_LISTED} more"] * (len(names) > _MOST_LISTED)
    return f"the field{'s' * (len(names) > 1)} {_listed([*map(quote, names[:_MOST_LISTED]), *more])}"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
