"""The meshes of a scene, put in their places and joined into one shape."""

from collections.abc import Sequence

import numpy as np

from gwkit.geometry.topology import unit
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape, Texture


def placed(mesh: Shape, matrix: Floats) -> Shape:
    if np.array_equal(matrix, np.eye(4)):
        return mesh
    linear, faces, normals, texture = matrix[:3, :3], mesh.faces, mesh.normals, mesh.texture
    # The inverse transpose times the determinant, which exists even where a scale is 0.
    cofactors = np.cross(linear[[1, 2, 0]], linear[[2, 0, 1]])
    mirrored = linear[0] @ cofactors[0] < 0
    if faces is not None and mirrored:
        faces, texture = faces[:, ::-1], texture and texture.turned_over()
    if normals is not None:
        normals = unit(normals @ (-cofactors if mirrored else cofactors).T)
    return Shape(mesh.points @ linear.T + matrix[:3, 3], faces, mesh.colors, normals, texture=texture)


def joined(parts: list[Shape]) -> Shape:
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


def joined_textures(parts: Sequence[tuple[Indices, Texture | None]]) -> Texture | None:
    """Of some faces each, in order."""
    if not any(texture for _, texture in parts):
        return None
    numbers: dict[bytes, int] = {}
    uvs, index = [], []
    for faces, given in parts:
        texture = given or Texture(np.zeros((len(faces), 3, 2)), np.full(len(faces), -1))
        renumbered = np.array([*(numbers.setdefault(image, len(numbers)) for image in texture.images), -1])
        uvs.append(texture.uvs)
        index.append(renumbered[texture.image_index])
    return Texture(np.concatenate(uvs), np.concatenate(index), tuple(numbers))
