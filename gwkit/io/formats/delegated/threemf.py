"""3MF models, through trimesh."""

import io
import zipfile
from dataclasses import replace

import numpy as np

from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.frames import converted
from gwkit.io.formats.common.gzipped import most_unpacked, too_packed
from gwkit.io.formats.common.scenes import joined, placed
from gwkit.io.formats.delegated.libraries import checked_faces, checked_points, library, parsing
from gwkit.shape import Shape

_KIND = "the 3MF model"
_MILLIMETRES = {"micron": 1e-3, "millimeter": 1.0, "centimeter": 10.0, "inch": 25.4, "foot": 304.8, "meter": 1e3}


def read_threemf(data: bytes, name: str) -> Shape:
    """Each item of the build in its place, in millimetres.

    Objects keep their order; trimesh loses that of copies, so they go by x.
    """
    import trimesh

    for module in "lxml", "networkx":
        library(module, _KIND, "formats")
    parts = []
    with parsing(_KIND):
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > most_unpacked(len(data)):
            raise too_packed(_KIND, len(data), "convert it to PLY")
        scene = trimesh.load_scene(io.BytesIO(data), "3mf", process=False)
        order = {key: number for number, key in enumerate(scene.geometry)}
        instances = [scene.graph[node] for node in scene.graph.nodes_geometry]
        for matrix, key in sorted(instances, key=lambda each: (order[each[1]], each[0].T[::-1].tolist())):
            points = checked_points(scene.geometry[key].vertices, _KIND)
            parts.append(placed(Shape(points, checked_faces(points, scene.geometry[key].faces).triangles), matrix))
    if not parts:
        raise FormatFault(_KIND, "it has no mesh", "export it again with a mesh in it")
    if (unit := str(scene.metadata.get("units", "millimeter")).lower().removesuffix("s")) not in _MILLIMETRES:
        raise FormatFault(_KIND, f"its unit {quote(unit)} is unknown", f"give one of {', '.join(_MILLIMETRES)}")
    declared = {"unit": unit + ", converted to millimetres" * (unit != "millimeter")}
    return converted(replace(joined(parts), name=name), np.diag([*[_MILLIMETRES[unit]] * 3, 1]), declared)
