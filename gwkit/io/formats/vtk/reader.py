"""A VTK file as a shape. A mesh of volume cells gives its boundary, and keeps all its points."""

import re
from dataclasses import replace

import numpy as np

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faces import Faces, joined_faces, polygon_faces, strip_triangles
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.fields import as_field, free_name
from gwkit.io.formats.common.map_systems import in_system
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.scenes import joined
from gwkit.io.formats.vtk.cells import surface
from gwkit.io.formats.vtk.legacy import HEADER, read_legacy
from gwkit.io.formats.vtk.piece import KIND, Piece
from gwkit.io.formats.vtk.xml_file import read_xml
from gwkit.shape import Shape

_COLOR_NAMES = "rgb", "rgba", "colors", "color"


def read_vtk(data: bytes, name: str) -> Shape:
    """Legacy or XML, whatever the extension says."""
    pieces = [read_legacy(data, header)] if (header := HEADER.match(data)) else read_xml(data)
    if not (shapes := [_shape(piece) for piece in pieces if len(piece.points)]):
        raise FormatFault(KIND, "it has no vertices", "export a surface or a point cloud")
    space, system = re.match("RAS|LPS", pieces[0].notes.get("SPACE", "")), pieces[0].notes.get("CRS")
    shape = replace(joined(shapes), name=name, convention=space[0] if space else None)
    return in_system(shape, system) if system else shape


def _shape(piece: Piece) -> Shape:
    points, place = piece.points.astype(np.float64), "cell {}".format
    polygons, strips = surface(piece, points)
    faces = [polygon_faces(points, each, place) for each in (piece.polygons, *polygons) if len(each.lengths)]
    faces += [Faces(strip_triangles(points, each, place)) for each in (piece.strips, strips) if len(each.lengths)]
    fields = {name: as_field(rows) for name, rows in piece.point_data.items() if len(rows) == len(points) and rows.size}
    colors, normals = (
        _taken(fields, piece.roles.get("colors"), _COLOR_NAMES),
        _taken(fields, piece.roles.get("normals"), ("normals",)),
    )
    if colors is not None:
        fields |= {free_name("alpha", {*map(str.lower, fields)}): colors[:, 3]} if colors.shape[1] == 4 else {}
        colors = unit_colors(colors[:, :3].astype(np.float64), integers=colors.dtype.kind != "f")
    triangles, kept = joined_faces(faces)
    return Shape(points, triangles, colors, None if normals is None else normals[:, :3], polygons=kept, fields=fields)


def _taken(fields: dict[str, Numbers], marked: str | None, usual: tuple[str, ...]) -> Numbers | None:
    """The array of three or four numbers that is marked for a role, or else has one of its usual names."""
    names = [name for name in fields if name == marked] + [
        name for each in usual for name in fields if name.lower() == each
    ]
    fitting = (name for name in names if fields[name].shape[1:] in ((3,), (4,)) and fields[name].dtype.kind != "U")
    return next((fields.pop(name) for name in fitting), None)
