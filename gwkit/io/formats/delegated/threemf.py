"""3MF models, through trimesh."""

import io
import zipfile
from dataclasses import replace

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.gzipped import most_unpacked
from gwkit.io.formats.common.scenes import joined, placed
from gwkit.io.formats.delegated.libraries import checked_points, checked_triangles, library, parsing
from gwkit.shape import Shape

_KIND = "the 3MF model"


def read_threemf(data: bytes, name: str) -> Shape:
    """Each item of the build in its place. Objects keep their order; trimesh loses that of copies, so they go by x."""
    import trimesh

    for module in "lxml", "networkx":
        library(module, _KIND, "formats")
    parts = []
    with parsing(_KIND):
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > most_unpacked(len(data)):
            raise FormatFault(_KIND, "it unpacks to an implausible size", "if that is right, convert it to PLY")
        scene = trimesh.load_scene(io.BytesIO(data), "3mf", process=False)
        order = {key: number for number, key in enumerate(scene.geometry)}
        instances = [scene.graph[node] for node in scene.graph.nodes_geometry]
        for matrix, key in sorted(instances, key=lambda each: (order[each[1]], each[0].T[::-1].tolist())):
            points = checked_points(scene.geometry[key].vertices, _KIND)
            parts.append(placed(Shape(points, checked_triangles(points, scene.geometry[key].faces)), matrix))
    if not parts:
        raise FormatFault(_KIND, "it has no mesh", "export it again with a mesh in it")
    return replace(joined(parts), name=name)
