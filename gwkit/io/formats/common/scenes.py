"""The meshes of a scene, put in their places and joined into one shape."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwkit.attributes import Part, Parts, Texture
from gwkit.geometry.topology import unit
from gwkit.io.formats.common.faces import Faces, joined_faces
from gwkit.io.formats.common.faults import FormatFault, first_few, quote
from gwkit.io.formats.common.fields import joined_fields
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape

_MOST_LISTED = 20


def placed(mesh: Shape, matrix: Floats) -> Shape:
    if np.array_equal(matrix, np.eye(4)):
        return mesh
    linear, normals = matrix[:3, :3], mesh.normals
    # The inverse transpose times the determinant, which exists even where a scale is 0.
    cofactors = np.cross(linear[[1, 2, 0]], linear[[2, 0, 1]])
    mirrored = linear[0] @ cofactors[0] < 0
    if normals is not None:
        normals = unit(normals @ (-cofactors if mirrored else cofactors).T)
    moved = replace(mesh, points=mesh.points @ linear.T + matrix[:3, 3], normals=normals)
    return moved.turned_over() if mirrored else moved


def joined(shapes: list[Shape]) -> Shape:
    """A shape without colours is white, as glTF has it. Normals are kept only if every one has them."""
    if len(shapes) == 1:
        return shapes[0]
    starts = np.cumsum([0, *map(len, shapes[:-1])])[[each.faces is not None for each in shapes]]
    meshes = [(each.faces, each) for each in shapes if each.faces is not None]
    faces = joined_faces([Faces(triangles, each.polygons) for triangles, each in meshes], starts)
    normals = [each.normals for each in shapes if each.normals is not None]
    colors = None
    if any(each.colors is not None for each in shapes):
        colors = np.concatenate([np.ones((len(each), 3)) if each.colors is None else each.colors for each in shapes])
    return Shape(
        np.concatenate([each.points for each in shapes]),
        faces.triangles,
        colors,
        np.concatenate(normals) if len(normals) == len(shapes) else None,
        texture=joined_textures([(triangles, each.texture) for triangles, each in meshes]),
        polygons=faces.polygons,
        parts=joined_parts([(triangles, each.parts) for triangles, each in meshes]),
        fields=joined_fields(shapes),
    )


def only_mesh(shape: Shape, name: str, lenient: bool) -> Shape:
    """The object or group of that name, with the vertices that it uses. If `lenient`, also the only one of any name."""
    parts, names = shape.parts, shape.parts.names if shape.parts else []
    wanted = np.array([name in (part.object, part.group) for part in parts.all] if parts else [], bool)
    if parts is None or not wanted[parts.index].any():
        if lenient and len(names) < 2:
            return shape
        raise no_such_mesh(name, names)
    chosen = shape.only_faces(wanted[parts.index])
    return chosen.only_vertices(np.isin(np.arange(len(shape)), np.asarray(chosen.faces)))


def no_such_mesh(name: str, names: Sequence[str]) -> FormatFault:
    listed = first_few([*map(quote, names)], _MOST_LISTED)
    return FormatFault(
        "the scene", f"no mesh is named {quote(name)}", f"choose from {listed}" if names else "it names none"
    )


def joined_textures(pieces: Sequence[tuple[Indices, Texture | None]]) -> Texture | None:
    """Of some faces each, in order."""
    if not any(texture for _, texture in pieces):
        return None
    numbers: dict[bytes, int] = {}
    uvs, index = [], []
    for faces, given in pieces:
        texture = given or Texture(np.zeros((len(faces), 3, 2)), np.full(len(faces), -1))
        renumbered = np.array([*(numbers.setdefault(image, len(numbers)) for image in texture.images), -1])
        uvs.append(texture.uvs)
        index.append(renumbered[texture.image_index])
    return Texture(np.concatenate(uvs), np.concatenate(index), tuple(numbers))


def joined_parts(pieces: Sequence[tuple[Indices, Parts | None]]) -> Parts | None:
    """Likewise."""
    if not any(parts for _, parts in pieces):
        return None
    numbers: dict[Part, int] = {}
    index = []
    for faces, given in pieces:
        parts = given or one_part(Part(), faces)
        index.append(np.array([numbers.setdefault(part, len(numbers)) for part in parts.all])[parts.index])
    return Parts(tuple(numbers), np.concatenate(index))


def one_part(part: Part, faces: Indices) -> Parts:
    return Parts((part,), np.zeros(len(faces), np.int64))
