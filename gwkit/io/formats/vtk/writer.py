"""Writing VTK's XML for polygonal data. Our own because the VTK package takes 400 MB."""

import re
from base64 import b64encode
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np

from gwkit.io.formats.common.faces import polygons_to_write
from gwkit.io.formats.common.fields import free_name
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.side_files import SideFiles
from gwkit.io.formats.common.spatial import in_3d
from gwkit.shape import Shape

_KINDS = {"i": "Int", "u": "UInt", "f": "Float"}


def write_vtp(shape: Shape, file: BinaryIO, beside: SideFiles) -> None:
    """A cloud gets a cell for each point, without which viewers show nothing."""
    data, roles = dict(shape.fields), ""
    if shape.normals is not None:
        data[name := free_name("Normals", {*map(str.lower, data)})] = in_3d(shape.normals)
        roles += f' Normals="{name}"'
    if shape.colors is not None:
        data[name := free_name("RGB", {*map(str.lower, data)})] = np.rint(
            255 * np.nan_to_num(shape.colors).clip(0, 1)
        ).astype("u1")
        roles += f' Scalars="{name}"'
    section, sizes, corners = "Verts", np.ones(len(shape), np.int64), np.arange(len(shape))
    if shape.faces is not None:
        section, sizes, corners = "Polys", (polygons := polygons_to_write(shape)).sizes, polygons.vertices
    notes = {"SPACE": shape.convention, "CRS": shape.frame and shape.frame.system}
    pieces = [
        '<?xml version="1.0"?>',
        *[f"<!-- {beside.mark} -->"] * bool(beside.mark),
        '<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64"><PolyData><FieldData>',
        *(_array(name, np.array([text]), ' NumberOfTuples="1"') for name, text in notes.items() if text),
        f'</FieldData><Piece NumberOfPoints="{len(shape)}" NumberOf{section}="{len(sizes)}"><PointData{roles}>',
        *(_array(name, values) for name, values in data.items()),
        f"</PointData><Points>{_array('Points', in_3d(shape.points))}</Points>",
        f"<{section}>{_array('connectivity', corners)}{_array('offsets', np.cumsum(sizes))}</{section}>",
        "</Piece></PolyData></VTKFile>\n",
    ]
    file.write("\n".join(pieces).encode(errors="replace"))


def _array(name: str, values: Numbers, more: str = "") -> str:
    if values.dtype.kind == "U":
        tag, kind, contents = "Array", "String", "".join(f"{each}\0" for each in values.flat).encode(errors="replace")
    else:
        dtype = np.dtype({"|b1": "u1", "<f2": "<f4"}.get(values.dtype.str, values.dtype.str)).newbyteorder("<")
        tag, kind, contents = "DataArray", f"{_KINDS[dtype.kind]}{8 * dtype.itemsize}", values.astype(dtype).tobytes()
    named, text = (
        quoteattr(re.sub(r"[\x00-\x1f]", " ", name)),
        b64encode(len(contents).to_bytes(8, "little") + contents),
    )
    width = values.size // len(values)
    return (
        f'<{tag} type="{kind}" Name={named} NumberOfComponents="{width}"{more} format="binary">{text.decode()}</{tag}>'
    )
