"""Writing binary PLY."""

import os
import re
from typing import BinaryIO
from urllib.parse import quote

import numpy as np

from gwkit.io.formats.common.faces import polygons_to_write
from gwkit.io.formats.common.fields import columns_of
from gwkit.io.formats.common.gzipped import extension_of
from gwkit.io.formats.common.records import Numbers, runs
from gwkit.io.formats.common.side_files import SideFiles
from gwkit.io.formats.common.spatial import in_3d
from gwkit.numerics.arrays import Indices
from gwkit.shape import Shape

LONGEST_SYSTEM = 200  # characters; Open3D and CloudCompare refuse a long comment
_TYPES = {
    **dict(char="i1", uchar="u1", short="<i2", ushort="<u2", int="<i4", uint="<u4", float="<f4", double="<f8"),
    **dict(int64="<i8", uint64="<u8"),
}


def write_ply(shape: Shape, file: BinaryIO, beside: SideFiles | None = None) -> None:
    """Points and normals are written exactly; colours as bytes, which is what viewers expect.

    Many readers renumber the vertices of a PLY file that has UVs, so only a shape that came from one keeps them.
    """
    properties, texture = _vertex_properties(shape), beside and extension_of(shape.name) == ".ply" and shape.texture
    header = ["ply", "format binary_little_endian 1.0", *[f"comment SPACE={shape.convention}"] * bool(shape.convention)]
    header += [f"comment {beside.mark}"] if beside and beside.mark else []
    if shape.frame and 0 < len(shape.frame.system) <= LONGEST_SYSTEM:
        header.append(f"comment CRS {' '.join(shape.frame.system.split())}")
    fields, notes = _field_properties(shape)
    properties += fields
    header += notes
    if beside and texture:
        header += [f"comment TextureFile {beside.add_image(image)}" for image in texture.images]
    header += [f"element vertex {len(shape)}", *(f"property {kind} {name}" for kind, name, _ in properties)]
    declarations, faces = ([], b"") if shape.faces is None else _face_element(shape, bool(texture))
    file.write(os.fsencode("\n".join([*header, *declarations, "end_header\n"])))
    vertices = np.empty(len(shape), [(name, _TYPES[kind]) for kind, name, _ in properties])
    for _, name, column in properties:
        vertices[name] = column
    file.write(vertices.tobytes())
    file.write(faces)


def _vertex_properties(shape: Shape) -> list[tuple[str, str, Numbers]]:
    groups = [("double", ["x", "y", "z"], in_3d(shape.points))]
    if shape.normals is not None:
        groups.append(("double", ["nx", "ny", "nz"], in_3d(shape.normals)))
    if shape.colors is not None:
        levels = np.rint(255 * np.nan_to_num(shape.colors).clip(0, 1))
        groups.append(("uchar", ["red", "green", "blue"], levels))
    return [(kind, name, values[:, axis]) for kind, names, values in groups for axis, name in enumerate(names)]


def _field_properties(shape: Shape) -> tuple[list[tuple[str, str, Numbers]], list[str]]:
    """And a comment for each property that is not a whole field under its own name."""
    numbers = {name: values for name, values in shape.fields.items() if values.dtype.kind != "U"}
    taken = [
        "x",
        "y",
        "z",
        *["nx", "ny", "nz"] * (shape.normals is not None),
        *["red", "green", "blue"] * (shape.colors is not None),
    ]
    columns = [*columns_of(numbers, taken, lambda name: re.sub(r"[^!-~]", "_", name) or "field")]
    notes = [
        f"comment field {name} of {quote(field, '', errors='replace')}" for field, name, _ in columns if name != field
    ]
    return [(_type_for(values), name, values) for _, name, values in columns], notes


def _type_for(values: Numbers) -> str:
    """Few readers know types of 64 bits, and none of half precision."""
    if values.dtype.kind in "iu" and values.dtype.itemsize == 8:
        largest = max(-int(values.min()), int(values.max()))
        if largest <= 2**53:
            return "int" if largest < 2**31 else "double"
    return next(
        (name for name, code in _TYPES.items() if values.dtype == code),
        "float" if values.dtype.itemsize < 4 else "double",
    )


def _face_element(shape: Shape, with_texture: bool) -> tuple[list[str], bytes]:
    polygons, texture = polygons_to_write(shape), shape.texture
    sizes, length = polygons.sizes, "uchar" if 2 * polygons.sizes.max() < 256 else "int"
    header = [f"element face {len(sizes)}", f"property list {length} int vertex_indices"]
    fields: list[tuple[str, Numbers, Indices | int]] = [(length, sizes, 1), ("int", polygons.vertices, sizes)]
    if texture and with_texture:
        header.append(f"property list {length} float texcoord")
        fields += [(length, 2 * sizes, 1), ("float", polygons.at_corners(texture.uvs), 2 * sizes)]
        if len(texture.images) > 1:
            header.append("property int texnumber")
            fields.append(("int", texture.image_index[polygons.first_triangles], 1))
    columns = [values.astype(_TYPES[kind]).ravel().view(np.uint8) for kind, values, _ in fields]
    if sizes.min() == sizes.max():
        return header, np.hstack([each.reshape(len(sizes), -1) for each in columns]).tobytes()
    widths = np.column_stack(
        [np.broadcast_to(n * np.dtype(_TYPES[kind]).itemsize, len(sizes)) for kind, _, n in fields]
    )
    starts, records = np.cumsum(widths).reshape(widths.shape) - widths, np.empty(widths.sum(), np.uint8)
    for at, column in enumerate(columns):
        records[runs(starts[:, at], widths[:, at])] = column
    return header, records.tobytes()
