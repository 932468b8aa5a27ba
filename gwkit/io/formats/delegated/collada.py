"""COLLADA scenes, through pycollada. Not through trimesh, which gives every corner of a face a vertex of its own."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit.attributes import Material, Part, Texture
from gwkit.io.formats.common.faces import Faces, joined_faces, polygon_faces
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.frames import converted
from gwkit.io.formats.common.records import Lists
from gwkit.io.formats.common.scenes import joined, joined_parts, joined_textures, one_part, placed
from gwkit.io.formats.delegated.libraries import checked_points, library, parsing
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_KIND = "the COLLADA scene"
# The specification gives each its axes for right, up and in. These rows pick them out.
_TO_Y_UP = {"X_UP": [[0, -1, 0], [1, 0, 0], [0, 0, 1]], "Y_UP": np.eye(3), "Z_UP": [[1, 0, 0], [0, 0, 1], [0, -1, 0]]}


def read_collada(data: bytes, name: str) -> Shape:
    """Each instance of a geometry in metres with y up, depth first. Skinned ones follow, in their bind pose."""
    collada = library("collada", _KIND, "formats")
    with parsing(_KIND):
        # Materials and images often refer to what is not there.
        harmless = [collada.common.DaeBrokenRefError, collada.common.DaeUnsupportedError]
        document = collada.Collada(io.BytesIO(data), ignore=harmless)
        if document.scene is None:
            instances = [(geometry, np.eye(4)) for geometry in document.geometries]
        else:
            skins = (controller.geometry for controller in document.scene.objects("controller"))
            instances = [(bound.original, bound.matrix) for bound in (*document.scene.objects("geometry"), *skins)]
        materials = dict[str, Material]()
        meshes = [
            placed(mesh, np.array(matrix, float))
            for geometry, matrix in instances
            for mesh in _meshes(geometry, materials)
        ]
        frame = _frame(document.xmlnode.getroot())
    if not meshes:
        raise FormatFault(_KIND, "it has no triangles or polygons", "export it again with a mesh in it")
    return converted(replace(joined(meshes), name=name), *frame)


def _frame(root: Any) -> tuple[Floats, dict[str, str]]:
    """From the XML, as pycollada drops a unit that has no name, or a decimal comma."""
    unit, up = root.find("{*}asset/{*}unit"), (root.findtext("{*}asset/{*}up_axis") or "").strip().upper() or "Y_UP"
    metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
    if not (0 < metres < np.inf and up in _TO_Y_UP):
        raise FormatFault(_KIND, "its unit or its up axis is not a possible one")
    matrix = np.eye(4)
    matrix[:3, :3] = metres * np.array(_TO_Y_UP[up])
    length = f"{metres:.6g} m" + ", converted to metres" * (metres != 1)
    return matrix, {"unit": length, "up axis": up[0].lower() + ", turned to y" * (up != "Y_UP")}


def _meshes(geometry: Any, materials: dict[str, Material]) -> list[Shape]:
    """Primitives that share their positions, as when only the material differs, share their vertices."""
    groups: dict[str, list[Any]] = {}
    for primitive in geometry.primitives:
        if len(primitive) and (hasattr(primitive, "vcounts") or primitive.vertex_index.shape[1:] == (3,)):
            groups.setdefault(primitive.sources["VERTEX"][0][2], []).append(primitive)
    meshes = []
    for group in groups.values():
        points, faces, textures, parts = checked_points(group[0].vertex, _KIND), [], [], []
        for primitive in group:
            own, texture = _faces(primitive, points)
            material = materials.setdefault(name, Material(name)) if (name := primitive.material) else None
            faces.append(own)
            textures.append((own.triangles, texture))
            parts.append((own.triangles, one_part(Part(geometry.name or "", material=material), own.triangles)))
        triangles, polygons = joined_faces(faces)
        meshes.append(
            Shape(points, triangles, texture=joined_textures(textures), polygons=polygons, parts=joined_parts(parts))
        )
    return meshes


def _faces(primitive: Any, points: Floats) -> tuple[Faces, Texture | None]:
    sizes = np.asarray(primitive.vcounts, np.int64) if hasattr(primitive, "vcounts") else np.full(len(primitive), 3)
    faces = polygon_faces(points, Lists(sizes, primitive.vertex_index.ravel()), lambda row: f"face {row}")
    if not primitive.texcoordset or sizes.min() < 3:
        return faces, None
    uvs = np.nan_to_num(np.array(primitive.texcoordset[0], float))[primitive.texcoord_indexset[0].ravel(), :2]
    uvs = uvs[faces.polygons.cut] if faces.polygons else uvs.reshape(-1, 3, 2)
    return faces, Texture(uvs, np.full(len(uvs), -1))
