"""COLLADA scenes, through pycollada. Not through trimesh, which gives every corner of a face a vertex of its own."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.scenes import joined, placed
from gwkit.io.formats.delegated.libraries import checked_points, checked_triangles, library, parsing
from gwkit.shape import Shape

_KIND = "the COLLADA scene"


def read_collada(data: bytes, name: str) -> Shape:
    """Each instance of a geometry in world coordinates, depth first. Skinned ones follow, in their bind pose."""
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
        parts = [placed(mesh, np.array(matrix, float)) for geometry, matrix in instances for mesh in _meshes(geometry)]
    if not parts:
        raise FormatFault(_KIND, "it has no triangles or polygons", "export it again with a mesh in it")
    return replace(joined(parts), name=name)


def _meshes(geometry: Any) -> list[Shape]:
    """Primitives that share their positions, as when only the material differs, share their vertices."""
    groups: dict[str, list[Any]] = {}
    for primitive in geometry.primitives:
        triangles = primitive.triangleset() if hasattr(primitive, "triangleset") and len(primitive) else primitive
        if len(triangles) and triangles.vertex_index.shape[1:] == (3,):
            groups.setdefault(primitive.sources["VERTEX"][0][2], []).append(triangles)
    meshes = []
    for group in groups.values():
        points = checked_points(group[0].vertex, _KIND)
        meshes.append(Shape(points, checked_triangles(points, np.vstack([each.vertex_index for each in group]))))
    return meshes
