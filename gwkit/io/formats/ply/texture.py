"""A PLY file's UVs: for each corner, as MeshLab writes them, or for each vertex, as Blender does."""

import os
import re
from pathlib import Path

import numpy as np

from gwkit.attributes import Texture
from gwkit.io.formats.common.faces import Faces
from gwkit.io.formats.common.records import Table
from gwkit.io.formats.common.side_files import side_file

VERTEX_NAMES = ("s", "t"), ("texture_u", "texture_v"), ("u", "v")
_IMAGE = re.compile(rb"(?i)comment[ \t]+TextureFile[ \t]+([^\r\n]+)")


def read_texture(header: bytes, vertices: Table, tables: list[Table], faces: Faces, folder: Path) -> Texture | None:
    """UVs that do not fit the faces are passed over."""
    triangles, polygons = faces
    if not len(triangles):
        return None
    index, corners = np.zeros(len(triangles)), len(polygons.vertices) if polygons else triangles.size
    table = next((each for each in tables if "texcoord" in each.lists), None)
    names = next((pair for pair in VERTEX_NAMES if vertices.numbers.keys() >= set(pair)), None)
    if table and table.lists["texcoord"].items.size == 2 * corners:
        uvs = table.lists["texcoord"].items.reshape(-1, 2)
        uvs = uvs[polygons.cut] if polygons else uvs.reshape(-1, 3, 2)
        if "texnumber" in table.numbers:
            index = np.resize(table.numbers["texnumber"], len(polygons.sizes) if polygons else len(triangles))
            index = index[polygons.of_triangle] if polygons else index
    elif names:
        uvs = np.column_stack([vertices.numbers[name] for name in names])[triangles]
    else:
        return None
    named = [side_file(folder, os.fsdecode(name.strip())) for name in _IMAGE.findall(header)]
    images = tuple(dict.fromkeys(filter(None, named)))
    numbers = np.array([*(images.index(each) if each else -1 for each in named), -1])
    chosen = numbers[np.where((index >= 0) & (index < len(named)), index, -1).astype(np.int64)]
    return Texture(np.nan_to_num(uvs.astype(np.float64), posinf=0, neginf=0), chosen, images)
