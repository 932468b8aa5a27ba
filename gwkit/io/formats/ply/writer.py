"""Writing binary PLY."""

from typing import BinaryIO

import numpy as np

from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.spatial import in_3d
from gwkit.numerics.arrays import Indices
from gwkit.shape import Shape

_TYPES = {"double": "<f8", "uchar": "u1"}


def write_ply(shape: Shape, file: BinaryIO) -> None:
    """Points and normals are written exactly; colours as bytes, which is what viewers expect."""
    properties = _vertex_properties(shape)
    header = ["ply", "format binary_little_endian 1.0", *[f"comment SPACE={shape.convention}"] * bool(shape.convention)]
    header += [f"element vertex {len(shape)}"]
    header += [f"property {kind} {name}" for kind, name, _ in properties]
    if shape.faces is not None:
        header += [f"element face {len(shape.faces)}", "property list uchar int vertex_indices"]
    file.write("\n".join([*header, "end_header\n"]).encode())
    vertices = np.empty(len(shape), [(name, _TYPES[kind]) for kind, name, _ in properties])
    for _, name, column in properties:
        vertices[name] = column
    file.write(vertices.tobytes())
    if shape.faces is not None:
        file.write(_face_records(shape.faces))


def _vertex_properties(shape: Shape) -> list[tuple[str, str, Numbers]]:
    groups = [("double", ["x", "y", "z"], in_3d(shape.points))]
    if shape.normals is not None:
        groups.append(("double", ["nx", "ny", "nz"], in_3d(shape.normals)))
    if shape.colors is not None:
        levels = np.rint(255 * np.nan_to_num(shape.colors).clip(0, 1))
        groups.append(("uchar", ["red", "green", "blue"], levels))
    return [(kind, name, values[:, axis]) for kind, names, values in groups for axis, name in enumerate(names)]


def _face_records(faces: Indices) -> bytes:
    records = np.empty(len(faces), [("length", "u1"), ("corners", "<i4", 3)])
    records["length"], records["corners"] = 3, faces
    return records.tobytes()
