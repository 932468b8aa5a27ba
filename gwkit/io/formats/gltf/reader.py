"""glTF 2.0 and GLB, as one shape. Our own because trimesh 5 passes over sparse accessors and triangle fans."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gwkit.attributes import Part, Parts, Texture
from gwkit.io.formats.common.colors import to_srgb, unit_colors
from gwkit.io.formats.common.faces import polygon_faces, strip_triangles
from gwkit.io.formats.common.faults import FormatFault, warn_about
from gwkit.io.formats.common.records import Lists
from gwkit.io.formats.common.scenes import joined, joined_parts, joined_textures, no_such_mesh, one_part, placed
from gwkit.io.formats.gltf.accessors import read_accessor, read_attribute
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.deformation import joint_matrices, morph_weights, morphed, skinned
from gwkit.io.formats.gltf.document import Document
from gwkit.io.formats.gltf.draco import unpack_draco
from gwkit.io.formats.gltf.materials import primitive_material, primitive_texture
from gwkit.io.formats.gltf.packing import packed
from gwkit.io.formats.gltf.scene import placements
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape

_TRIANGLES, _STRIP, _FAN = 4, 5, 6  # lower modes are points and lines


class Instance(NamedTuple):
    """A node, by `number`, and its mesh as it lies in the world."""

    number: int
    node: Entry
    mesh: Entry
    shape: Shape

    @property
    def names(self) -> list[str]:
        return [str(name) for each in (self.node, self.mesh) if (name := each.values.get("name"))]

    def is_named(self, name: str) -> bool:
        """Every one has the empty name."""
        return not name or name in self.names


def read_gltf(data: bytes, name: str, only: str = "", lenient: bool = False) -> Shape:
    """The default scene in world coordinates, unanimated: the vertices of each node's mesh, depth first.

    `only` names the nodes or meshes to take. If `lenient`, a scene of one mesh need not have that name.
    """
    document = Document(data, Path(name).parent)
    found = instances(document)
    only = "" if lenient and len(found) == 1 else only
    if not (chosen := [each.shape for each in found if each.is_named(only)]):
        raise no_such_mesh(only, [*dict.fromkeys(each.names[0] for each in found if each.names)])
    try:
        original = packed(document, only, len(chosen) < len(found))
    except (FormatFault, AttributeError, TypeError, RecursionError) as fault:
        warn_about(
            name, f"only its meshes can be written again, as the rest is damaged ({str(fault).partition(';')[0]})"
        )
        original = None
    return replace(joined(chosen), name=name, original=original)


def instances(document: Document) -> list[Instance]:
    meshes: dict[tuple[int, tuple[float, ...], int | None], Shape | None] = {}
    found, rows = [], 0
    for number, node, matrix in placements(document.root):
        index, skin = node.get("mesh", int), node.get("skin", int) if "skin" in node else None
        entry = document.root.item("meshes", index)
        weights = morph_weights(node, entry)
        if (index, weights, skin) not in meshes:
            joints = None if skin is None else joint_matrices(document, skin)
            meshes[index, weights, skin] = _mesh(document, entry, weights, joints)
        if (mesh := meshes[index, weights, skin]) is not None:
            rows += len(mesh) + (0 if mesh.faces is None else len(mesh.faces))
            document.require_room(rows, f"meshes[{index}]")
            found.append((Instance(number, node, entry, mesh), matrix))
    if not found:
        raise FormatFault("the scene", "it has no vertices", "export it again with a mesh in it")
    return [each._replace(shape=_in_world(each, matrix)) for each, matrix in found]


def _in_world(instance: Instance, matrix: Floats) -> Shape:
    """The joints alone place a skinned mesh, but its node says how it is wound."""
    mesh = _named(instance.shape, "".join(instance.names[:1]))
    if "skin" not in instance.node:
        return placed(mesh, matrix)
    return mesh.turned_over() if np.linalg.det(matrix) < 0 else mesh


def position_groups(document: Document, mesh: Entry) -> list[tuple[int, list[tuple[int, Entry]]]]:
    """In the order of a mesh's vertices: how many share an accessor, and the primitives that use it, by number."""
    groups: dict[int, list[tuple[int, Entry]]] = {}
    for number in range(len(mesh.get("primitives", list))):
        if "POSITION" in (attributes := (primitive := mesh.item("primitives", number)).child("attributes")):
            groups.setdefault(attributes.get("POSITION", int), []).append((number, primitive))
    return [(count, group) for key, group in groups.items() if (count := len(read_accessor(document, key, "VEC3")))]


def _named(mesh: Shape, name: str) -> Shape:
    parts = mesh.parts
    return replace(mesh, parts=parts and Parts(tuple(each._replace(object=name) for each in parts.all), parts.index))


def _mesh(document: Document, mesh: Entry, weights: tuple[float, ...], joints: Floats | None) -> Shape | None:
    """Primitives that share their positions, as when only the material differs, share their vertices."""
    clouds: dict[int, Shape | None] = {}
    faces: dict[int, list[tuple[Indices, Texture | None]]] = {}
    materials: dict[int, list[tuple[Indices, Parts | None]]] = {}
    rows = 0
    for number in range(len(mesh.get("primitives", list))):
        primitive = mesh.item("primitives", number)
        if "POSITION" not in (attributes := primitive.child("attributes")):
            continue
        unpack_draco(document, primitive)
        if (key := attributes.get("POSITION", int)) not in clouds:
            clouds[key] = _cloud(document, primitive, weights, joints)
            rows += len(clouds[key] or ())
        if (cloud := clouds[key]) is not None:
            triangles = _triangles(document, primitive, cloud.points)
            faces.setdefault(key, []).append((triangles, primitive_texture(document, primitive, triangles)))
            part = Part(material=primitive_material(document, primitive))
            materials.setdefault(key, []).append((triangles, one_part(part, triangles)))
            rows += len(triangles)
        document.require_room(rows, mesh.place)
    parts = [
        replace(
            cloud,
            faces=np.concatenate([each for each, _ in faces[key]]),
            texture=joined_textures(faces[key]),
            parts=joined_parts(materials[key]),
        )
        for key, cloud in clouds.items()
        if cloud is not None
    ]
    return joined(parts) if parts else None


def _cloud(document: Document, primitive: Entry, weights: tuple[float, ...], joints: Floats | None) -> Shape | None:
    attributes = primitive.child("attributes")
    points = read_accessor(document, attributes.get("POSITION", int), "VEC3")
    if not len(points):
        return None
    colors = read_attribute(document, attributes, "COLOR_0", len(points), "VEC3", "VEC4")
    normals = read_attribute(document, attributes, "NORMAL", len(points), "VEC3")
    cloud = Shape(points, None, None if colors is None else to_srgb(unit_colors(colors[:, :3].copy())), normals)
    cloud = morphed(document, primitive, cloud, weights)
    return cloud if joints is None else skinned(document, attributes, cloud, joints)


def _triangles(document: Document, primitive: Entry, points: Floats) -> Indices:
    if (mode := primitive.get("mode", int, _TRIANGLES)) > _FAN:
        raise FormatFault(primitive.place, f"there is no mode {mode}")
    if mode < _TRIANGLES:
        return np.zeros((0, 3), np.int64)
    if "indices" in primitive:
        corners = read_accessor(document, primitive.get("indices", int), "SCALAR").ravel()
    else:
        corners = np.arange(len(points), dtype=np.float64)
    if mode == _STRIP:
        return strip_triangles(points, Lists(np.array([len(corners)]), corners), lambda _: primitive.place)
    if mode == _FAN:
        corners = np.column_stack(np.broadcast_arrays(corners[1:-1], corners[2:], corners[:1]))
    if corners.size % 3:
        raise FormatFault(primitive.place, f"its {corners.size:,} corners do not make whole triangles")
    triangles = Lists(np.full(corners.size // 3, 3), corners.reshape(-1, 3))
    return polygon_faces(points, triangles, lambda row: f"{primitive.place}, triangle {row}").triangles
