"""COLLADA scenes, through pycollada. Not through trimesh, which gives every corner of a face a vertex of its own."""

import io
from dataclasses import replace
from typing import Any, NamedTuple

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


class _Instance(NamedTuple):
    geometry: Any
    matrix: Floats
    bindings: dict[str, Any]
    morph: Any = None


def read_collada(data: bytes, name: str) -> Shape:
    """Each instance in metres with y up, depth first. Skinned and morphed ones follow, in their bind pose."""
    collada = library("collada", _KIND, "formats")
    with parsing(_KIND):
        document = _parsed(collada, data)
        if document.scene is None:
            instances = [_Instance(geometry, np.eye(4), {}) for geometry in document.geometries]
        else:
            bound = *document.scene.objects("geometry"), *document.scene.objects("controller")
            instances = [*map(_instance, bound)]
        materials, meshes = {each.id: _material(each) for each in document.materials}, []
        for geometry, matrix, bindings, morph in instances:
            own = {symbol: materials.get(node.target.id) for symbol, node in bindings.items()}
            meshes += [placed(mesh, np.array(matrix, float)) for mesh in _meshes(geometry, own, morph)]
        frame = _frame(document.xmlnode.getroot())
    if not meshes:
        raise FormatFault(_KIND, "it has no triangles or polygons", "export it again with a mesh in it")
    _warn_of_losses(name, document.xmlnode.getroot(), shape := joined(meshes))
    return converted(replace(shape, name=name), *frame)


def _instance(bound: Any) -> _Instance:
    morph = bound.original if hasattr(getattr(bound, "original", None), "target_list") else None
    if morph is not None:
        return _Instance(morph.source_geometry, bound.matrix, bound.materialnodebysymbol, morph)
    inner = getattr(bound, "geometry", bound)  # a skin's
    morph = getattr(getattr(bound, "skin", None), "morph", None)
    return _Instance(inner.original, inner.matrix, inner.materialnodebysymbol, morph)


def _parsed(collada: Any, data: bytes) -> Any:
    """pycollada drops a whole mesh for a detail that it cannot use, so those go first.

    They are lines, materials that refer to what is not there, and a morph under a skin.
    """
    harmless = [collada.common.DaeBrokenRefError, collada.common.DaeUnsupportedError]
    document = collada.Collada(io.BytesIO(data), ignore=harmless)
    root, known = document.xmlnode.getroot(), {f"#{each.id}" for each in document.materials}
    parents = root.findall(".//{*}bind_material/{*}technique_common")
    broken = [(parent, each) for parent in parents for each in parent if each.get("target") not in known]
    broken += [(mesh, each) for mesh in root.findall(".//{*}mesh") for each in mesh.findall("{*}linestrips")]
    for parent, each in broken:
        parent.remove(each)
    controllers = {f"#{each.get('id')}": each for each in root.findall(".//{*}controller")}
    under = {}
    for key, controller in controllers.items():
        if (skin := controller.find("{*}skin")) is not None and (source := skin.get("source")) in controllers:
            under[key[1:]] = source[1:]
            skin.set("source", controllers[source].find("{*}morph").get("source"))
    if broken or under:
        document.xmlnode.write(mended := io.BytesIO())
        document = collada.Collada(io.BytesIO(mended.getvalue()), ignore=harmless)
    for controller in document.controllers:
        controller.morph = document.controllers[under[controller.id]] if controller.id in under else None
    return document


def _morphed(points: Floats, morph: Any) -> Floats:
    """A target holds positions, or offsets if the method is relative."""
    base = 0 if morph.xmlnode.find("{*}morph").get("method") == "RELATIVE" else points
    shifts = (weight * (_positions(target) - base) for target, weight in morph.target_list if weight)
    return points + sum(shifts)


def _positions(geometry: Any) -> Floats:
    source = geometry.xmlnode.find("{*}mesh/{*}vertices/{*}input[@semantic='POSITION']").get("source")
    return np.array(geometry.sourceById[source[1:]].data, float)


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


def _meshes(geometry: Any, materials: dict[str, Material | None], morph: Any) -> list[Shape]:
    """Primitives that share their positions, as when only the material differs, share their vertices."""
    groups: dict[str, list[Any]] = {}
    for primitive in geometry.primitives:
        if len(primitive) and (hasattr(primitive, "vcounts") or primitive.vertex_index.shape[1:] == (3,)):
            groups.setdefault(primitive.sources["VERTEX"][0][2], []).append(primitive)
    meshes = []
    for group in groups.values():
        points, faces, textures, parts = checked_points(group[0].vertex, _KIND), [], [], []
        points = points if morph is None else _morphed(points, morph)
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
