"""glTF 2.0 and GLB, as one shape. Our own because trimesh 5 passes over sparse accessors and triangle fans."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gwkit.arrays import Floats, Indices
from gwkit.io.formats.colors import unit_colors
from gwkit.io.formats.faces import polygon_triangles, strip_triangles
from gwkit.io.formats.faults import FormatFault
from gwkit.io.formats.gltf_accessors import read_accessor
from gwkit.io.formats.gltf_document import Document
from gwkit.io.formats.gltf_json import Entry
from gwkit.io.formats.gltf_scene import placements
from gwkit.io.formats.gltf_textures import joined_textures, primitive_texture
from gwkit.io.formats.records import Lists
from gwkit.shape import Shape, Texture

_TRIANGLES, _STRIP, _FAN = 4, 5, 6  # lower modes are points and lines


def read_gltf(data: bytes, name: str) -> Shape:
    """The default scene in world coordinates, unanimated: the vertices of each node's mesh, depth first."""
    document = Document(data, Path(name).parent)
    meshes: dict[int, Shape | None] = {}
    parts, rows = [], 0
    for index, matrix in placements(document.root):
        if index not in meshes:
            meshes[index] = _mesh(document, document.root.item("meshes", index))
        if (mesh := meshes[index]) is not None:
            rows += len(mesh) + (0 if mesh.faces is None else len(mesh.faces))
            document.require_room(rows, f"meshes[{index}]")
            parts.append((mesh, matrix))
    if not parts:
        raise FormatFault("the scene", "it has no vertices", "export it again with a mesh in it")
    return replace(_joined([_placed(mesh, matrix) for mesh, matrix in parts]), name=name)


def _mesh(document: Document, mesh: Entry) -> Shape | None:
    """Primitives that share their positions, as when only the material differs, share their vertices."""
    clouds: dict[int, Shape | None] = {}
    faces: dict[int, list[tuple[Indices, Texture | None]]] = {}
    rows = 0
    for number in range(len(mesh.get("primitives", list))):
        primitive = mesh.item("primitives", number)
        if "POSITION" not in (attributes := primitive.child("attributes")):
            continue
        if (key := attributes.get("POSITION", int)) not in clouds:
            clouds[key] = _cloud(document, attributes)
            rows += len(clouds[key] or ())
        if (cloud := clouds[key]) is not None:
            triangles = _triangles(document, primitive, cloud.points)
            faces.setdefault(key, []).append((triangles, primitive_texture(document, primitive, triangles)))
            rows += len(triangles)
        document.require_room(rows, mesh.place)
    parts = [
        replace(cloud, faces=np.concatenate([each for each, _ in faces[key]]), texture=joined_textures(faces[key]))
        for key, cloud in clouds.items()
        if cloud is not None
    ]
    return _joined(parts) if parts else None


def _cloud(document: Document, attributes: Entry) -> Shape | None:
    points = read_accessor(document, attributes.get("POSITION", int), "VEC3")
    if not len(points):
        return None
    colors = _attribute(document, attributes, "COLOR_0", len(points), "VEC3", "VEC4")
    normals = _attribute(document, attributes, "NORMAL", len(points), "VEC3")
    return Shape(points, None, None if colors is None else unit_colors(colors[:, :3]), normals)


def _attribute(document: Document, attributes: Entry, key: str, count: int, *types: str) -> Floats | None:
    if key not in attributes:
        return None
    values = read_accessor(document, attributes.get(key, int), *types)
    if len(values) != count:
        raise FormatFault(attributes.place, f"{key} has {len(values):,} values for {count:,} vertices")
    return values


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
    return polygon_triangles(points, triangles, lambda row: f"{primitive.place}, triangle {row}")


def _placed(mesh: Shape, matrix: Floats) -> Shape:
    if np.array_equal(matrix, np.eye(4)):
        return mesh
    linear, faces, normals, texture = matrix[:3, :3], mesh.faces, mesh.normals, mesh.texture
    # The inverse transpose times the determinant, which exists even where a scale is 0.
    cofactors = np.cross(linear[[1, 2, 0]], linear[[2, 0, 1]])
    mirrored = linear[0] @ cofactors[0] < 0
    if faces is not None and mirrored:
        faces, texture = faces[:, ::-1], texture and texture.turned_over()
    if normals is not None:
        normals = normals @ (-cofactors if mirrored else cofactors).T
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        normals /= np.where(lengths > 0, lengths, 1)
    return Shape(mesh.points @ linear.T + matrix[:3, 3], faces, mesh.colors, normals, texture=texture)


def _joined(parts: list[Shape]) -> Shape:
    """A part without colours is white, as glTF has it. Normals are kept only if every part has them."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *map(len, parts[:-1])])
    faces = [part.faces + start for part, start in zip(parts, starts, strict=True) if part.faces is not None]
    normals = [part.normals for part in parts if part.normals is not None]
    colors = None
    if any(part.colors is not None for part in parts):
        colors = np.concatenate([np.ones((len(part), 3)) if part.colors is None else part.colors for part in parts])
    return Shape(
        np.concatenate([part.points for part in parts]),
        np.concatenate(faces) if faces else None,
        colors,
        np.concatenate(normals) if len(normals) == len(parts) else None,
        texture=joined_textures([(part.faces, part.texture) for part in parts if part.faces is not None]),
    )
