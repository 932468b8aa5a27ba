"""Writing binary glTF, through trimesh. The format has single precision, and splits a vertex on a seam."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from gwkit.io.formats.common.images import decoded
from gwkit.io.formats.common.spatial import in_3d
from gwkit.shape import Shape


def write_glb(shape: Shape, file: BinaryIO) -> None:
    import trimesh

    file.write(trimesh.exchange.gltf.export_glb(trimesh.Scene(list(_geometries(shape)))))


def _geometries(shape: Shape) -> Iterator[Any]:
    """One for each image. Vertices without a position are left out, as glTF forbids them."""
    import trimesh

    points, finite, texture = in_3d(shape.points), shape.finite, shape.texture
    colors = (
        None if shape.colors is None else np.rint(255 * np.nan_to_num(shape.colors[finite]).clip(0, 1)).astype("u1")
    )
    if shape.faces is None or not (whole := finite[shape.faces].all(1)).any():
        yield trimesh.PointCloud(points[finite], colors)
    elif texture is None:
        faces = (np.cumsum(finite) - 1)[shape.faces[whole]]
        yield trimesh.Trimesh(points[finite], faces, vertex_colors=colors, process=False)
    else:
        for number in np.unique(texture.image_index[whole]):
            chosen = whole & (texture.image_index == number)
            corners = np.column_stack([shape.faces[chosen].ravel(), texture.uvs[chosen].reshape(-1, 2)])
            split, faces = np.unique(corners, axis=0, return_inverse=True)
            image = None if number < 0 else decoded(texture.images[number])
            material = trimesh.visual.material.PBRMaterial(baseColorTexture=image, metallicFactor=0.0)
            visual = trimesh.visual.TextureVisuals(split[:, 1:], material)
            yield trimesh.Trimesh(points[split[:, 0].astype(int)], faces.reshape(-1, 3), visual=visual, process=False)
