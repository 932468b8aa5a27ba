"""COLLADA scenes, through pycollada. Not through trimesh, which gives every corner of a face a vertex of its own."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit.attributes import Material, Part, Texture
from gwkit.io.formats.common.faces import Faces, joined_faces, polygon_faces
from gwkit.io.formats.common.faults import FormatFault, warn_about
from gwkit.io.formats.common.frames import converted
from gwkit.io.formats.common.records import Lists
from gwkit.io.formats.common.scenes import joined, joined_parts, joined_textures, one_part, placed
from gwkit.io.formats.delegated.libraries import checked_points, library, parsing
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_KIND = "the COLLADA scene"
_FAR = 1000  # times a shape's extent, where rounding reaches a ten-thousandth of that
# The specification gives each its axes for right, up and in. These rows pick them out.
_TO_Y_UP = {"X_UP": [[0, -1, 0], [1, 0, 0], [0, 0, 1]], "Y_UP": np.eye(3), "Z_UP": [[1, 0, 0], [0, 0, 1], [0, -1, 0]]}


def read_collada(data: bytes, name: str) -> Shape:
    """Each instance of a geometry in metres with y up, depth first. Skinned ones follow, in their bind pose."""
    collada = library("collada", _KIND, "formats")
    with parsing(_KIND):
        document = _parsed(collada, data)
        if document.scene is None:
            instances = [(geometry, np.eye(4), dict[str, Any]()) for geometry in document.geometries]
        else:
            skins = (controller.geometry for controller in document.scene.objects("controller"))
            bound = *document.scene.objects("geometry"), *skins
            instances = [(each.original, each.matrix, each.materialnodebysymbol) for each in bound]
        materials, meshes = {each.id: _material(each) for each in document.materials}, []
        for geometry, matrix, bindings in instances:
            own = {symbol: materials.get(node.target.id) for symbol, node in bindings.items()}
            meshes += [placed(mesh, np.array(matrix, float)) for mesh in _meshes(geometry, own)]
        frame = _frame(document.xmlnode.getroot())
    if not meshes:
        raise FormatFault(_KIND, "it has no triangles or polygons", "export it again with a mesh in it")
    _warn_of_losses(name, document.xmlnode.getroot(), shape := joined(meshes))
    return converted(replace(shape, name=name), *frame)


def _parsed(collada: Any, data: bytes) -> Any:
    """Materials often refer to what is not there. pycollada would drop the meshes that use those, so they go first."""
    harmless = [collada.common.DaeBrokenRefError, collada.common.DaeUnsupportedError]
    document = collada.Collada(io.BytesIO(data), ignore=harmless)
    root, known = document.xmlnode.getroot(), {f"#{each.id}" for each in document.materials}
    parents = root.findall(".//{*}bind_material/{*}technique_common")
    broken = [(parent, each) for parent in parents for each in parent if each.get("target") not in known]
    for parent, each in broken:
        parent.remove(each)
    if not broken:
        return document
    document.xmlnode.write(mended := io.BytesIO())
    return collada.Collada(io.BytesIO(mended.getvalue()), ignore=harmless)


def _material(material: Any) -> Material:
    diffuse = material.effect.diffuse
    return Material(
        material.name or material.id, tuple(map(float, diffuse[:3])) if isinstance(diffuse, tuple) else None
    )


def _warn_of_losses(name: str, root: Any, shape: Shape) -> None:
    def declared(asset: Any) -> set[tuple[str, str]]:
        return {
            (each.tag, each.get("meter") or each.text)
            for tag in ("unit", "up_axis")
            for each in asset.findall("{*}" + tag)
        }

    whole = {each for asset in root.findall("{*}asset") for each in declared(asset)}
    if any(declared(asset) - whole for asset in root.findall("*//{*}asset")):
        warn_about(name, "a part declares its own unit or up axis, which is ignored; export the scene as glTF")
    if np.abs(shape.points).max() > _FAR * np.ptp(shape.points, axis=0).max():
        warn_about(name, "it lies far from the origin, and is read in single precision; export it as PLY")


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


def _meshes(geometry: Any, materials: dict[str, Material | None]) -> list[Shape]:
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
            material = materials.get(primitive.material)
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
