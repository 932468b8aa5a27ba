"""Writing Wavefront OBJ. Our own because trimesh splits a vertex on a seam, which renumbers the rest."""

import os
from typing import BinaryIO

import numpy as np

from gwkit.io.formats.common.images import decoded
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.spatial import in_3d
from gwkit.numerics.arrays import Indices
from gwkit.shape import Shape, Texture

_ROWS_AT_A_TIME = 1 << 14


def write_obj(shape: Shape, file: BinaryIO, stem: str = "") -> None:
    """Each number is written with the fewest digits that read back exactly. `stem` is that of the `side_files`."""
    if shape.convention:
        file.write(f"# SPACE={shape.convention}\n".encode())
    if stem:
        file.write(os.fsencode(f"mtllib {stem}.mtl\n"))
    vertices = in_3d(shape.points)
    if shape.colors is not None:
        vertices = np.hstack([vertices, shape.colors.clip(0, 1)])
    _write_rows(file, "v" + " %r" * vertices.shape[1], vertices)
    if shape.normals is not None:
        _write_rows(file, "vn %r %r %r", in_3d(shape.normals))
    if shape.faces is None:
        return
    if shape.texture is not None:
        _write_textured_faces(file, shape.faces, shape.texture, shape.normals is not None, bool(stem))
    elif shape.normals is None:
        _write_rows(file, "f %d %d %d", shape.faces + 1)
    else:
        _write_rows(file, "f %d//%d %d//%d %d//%d", np.repeat(shape.faces + 1, 2, axis=1))


def side_files(texture: Texture, stem: str) -> dict[str, bytes]:
    """The material library and the images, by their names."""
    files, library = {}, "newmtl bare\nKd 0.62 0.62 0.62\n"
    for number, image in enumerate(texture.images):
        name = f"{stem}.texture{number}.{(decoded(image).format or 'png').lower()}"
        files[name], library = image, f"{library}\nnewmtl image{number}\nKd 1 1 1\nmap_Kd {name}\n"
    return files | {f"{stem}.mtl": os.fsencode(library)}


def _write_textured_faces(file: BinaryIO, faces: Indices, texture: Texture, normals: bool, materials: bool) -> None:
    uvs, numbers = np.unique(texture.uvs.reshape(-1, 2), axis=0, return_inverse=True)
    _write_rows(file, "vt %r %r", uvs)
    corners = np.stack([faces, numbers.reshape(-1, 3), faces][: 2 + normals], axis=2).reshape(len(faces), -1) + 1
    starts = np.flatnonzero(np.diff(texture.image_index, prepend=-2))
    for image, run in zip(texture.image_index[starts], np.split(corners, starts[1:]), strict=True):
        if materials:
            file.write(b"usemtl bare\n" if image < 0 else b"usemtl image%d\n" % image)
        _write_rows(file, "f" + 3 * (" %d/%d" + "/%d" * normals), run)


def _write_rows(file: BinaryIO, template: str, rows: Numbers) -> None:
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        block = rows[start : start + _ROWS_AT_A_TIME]
        file.write((f"{template}\n" * len(block) % tuple(block.ravel().tolist())).encode())
