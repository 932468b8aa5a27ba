"""Writing Wavefront OBJ. Our own because trimesh splits a vertex on a seam, which renumbers the rest."""

from itertools import count, pairwise
from typing import BinaryIO

import numpy as np

from gwkit.attributes import Material, Part, Polygons
from gwkit.io.formats.common.faces import polygons_to_write
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.side_files import OWN_LIBRARY, SideFiles
from gwkit.io.formats.common.spatial import in_3d
from gwkit.io.formats.obj.materials import as_bytes, definition
from gwkit.io.formats.obj.parts import KEYWORDS
from gwkit.numerics.arrays import Indices
from gwkit.shape import Shape

_ROWS_AT_A_TIME = 1 << 14
_UNNAMED = "default", "default", "off", "bare"  # for each keyword, since none can be taken back

_Names = dict[tuple[Material | None, int], str]  # of a material with a base colour image


def write_obj(shape: Shape, file: BinaryIO, beside: SideFiles) -> None:
    """Each number is written with the fewest digits that read back exactly."""
    if beside.mark:
        file.write(f"# {beside.mark}\n".encode())
    if shape.convention:
        file.write(f"# SPACE={shape.convention}\n".encode())
    materials = [part.material for part in shape.parts.all if part.material] if shape.parts else []
    libraries = [each.library or f"{beside.stem}.mtl" for each in materials]
    libraries += [f"{beside.stem}.mtl"] * bool(shape.texture and shape.texture.images)
    file.writelines(as_bytes(f"mtllib {_one_line(name)}\n") for name in dict.fromkeys(libraries))
    vertices = in_3d(shape.points)
    if shape.colors is not None:
        vertices = np.hstack([vertices, shape.colors.clip(0, 1)])
    _write_rows(file, "v" + " %r" * vertices.shape[1], vertices)
    if shape.normals is not None:
        _write_rows(file, "vn %r %r %r", in_3d(shape.normals))
    if shape.faces is not None:
        names = _write_faces(file, shape, polygons_to_write(shape))
        images = [*(shape.texture.images if shape.texture else ()), None]
        defined = [
            (name, each, images[at]) for (each, at), name in names.items() if at >= 0 or not (each and each.library)
        ]
        if library := [definition(*each, beside) for each in defined]:
            beside.contents[f"{beside.stem}.mtl"] = OWN_LIBRARY + as_bytes("\n".join(library))


def _write_faces(file: BinaryIO, shape: Shape, polygons: Polygons) -> _Names:
    corner, numbers = _corners(file, shape, polygons)
    first, bounds = polygons.first_triangles, np.append(polygons.first_corners, len(numbers))
    parts = shape.parts.index[first] if shape.parts else np.zeros(len(first), np.int64)
    images = shape.texture.image_index[first] if shape.texture else np.full(len(first), -1)
    changes = np.diff([parts, images, polygons.sizes], prepend=-2).any(0)
    names: _Names = {}
    stated = [""] * len(KEYWORDS)
    for start, stop in pairwise([*np.flatnonzero(changes).tolist(), len(first)]):
        *labels, material = part = shape.parts.all[parts[start]] if shape.parts else Part()
        if (key := (part.material, int(images[start]))) not in names and (material or key[1] >= 0 or names):
            names[key] = _new_name(*key, names)
        wanted = [_one_line(str(label)) for label in (*labels, names.get(key, ""))]
        for keyword, name, before, unnamed in zip(KEYWORDS, wanted, stated, _UNNAMED, strict=True):
            if name != before:
                file.write(as_bytes(f"{keyword} {name or unnamed}\n"))
        stated, rows = wanted, numbers[bounds[start] : bounds[stop]].reshape(stop - start, -1)
        _write_rows(file, "f" + corner * int(polygons.sizes[start]), rows)
    return names


def _corners(file: BinaryIO, shape: Shape, polygons: Polygons) -> tuple[str, Indices]:
    """Writes the UVs. Returns how a corner is spelled, and each corner's numbers."""
    corner, columns = " %d", [polygons.vertices]
    if shape.texture:
        keys = np.column_stack([polygons.vertices, polygons.at_corners(shape.texture.uvs)])
        distinct, numbers = np.unique(keys, axis=0, return_inverse=True)
        _write_rows(file, "vt %r %r", distinct[:, 1:])
        corner, columns = f"{corner}/%d", [*columns, numbers.ravel()]
    if shape.normals is not None:
        corner, columns = corner + ("/%d" if shape.texture else "//%d"), [*columns, polygons.vertices]
    return corner, np.column_stack(columns) + 1


def _new_name(material: Material | None, image: int, names: _Names) -> str:
    own = _one_line(material.name if material else "") or ("bare" if image < 0 else f"image{image}")
    return next(name for at in count() if (name := f"{own}.{at}" if at else own) not in names.values())


def _one_line(name: str) -> str:
    """A name from another format may hold what would end a statement, continue it or begin a comment."""
    return name.translate(dict.fromkeys(map(ord, "\n\r#\0"), "_")).strip().rstrip("\\")


def _write_rows(file: BinaryIO, template: str, rows: Numbers) -> None:
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        block = rows[start : start + _ROWS_AT_A_TIME]
        file.write((f"{template}\n" * len(block) % tuple(block.ravel().tolist())).encode())
