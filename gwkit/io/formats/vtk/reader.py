"""A VTK file as a shape. A mesh of volume cells gives its boundary, and keeps all its points."""

import re
from dataclasses import replace

import numpy as np

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faces import Faces, joined_faces, polygon_faces, strip_triangles
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.scenes import joined
from gwkit.io.formats.vtk.cells import surface
from gwkit.io.formats.vtk.legacy import HEADER, read_legacy
from gwkit.io.formats.vtk.piece import KIND, Piece
from gwkit.io.formats.vtk.xml_file import COLOR_NAMES, read_xml
from gwkit.shape import Shape


def read_vtk(data: bytes, name: str) -> Shape:
    """Legacy or XML, whatever the extension says."""
    pieces = [read_legacy(data, header)] if (header := HEADER.match(data)) else read_xml(data)
    if not (shapes := [_shape(piece) for piece in pieces if len(piece.points)]):
        raise FormatFault(KIND, "it has no vertices", "export a surface or a point cloud")
    space = re.match(rb"RAS|LPS", pieces[0].space)
    return replace(joined(shapes), name=name, convention=space[0].decode() if space else None)


def _shape(piece: Piece) -> Shape:
    points, place = piece.points.astype(np.float64), "cell {}".format
    polygons, strips = surface(piece, points)
    faces = [polygon_faces(points, each, place) for each in (piece.polygons, *polygons) if len(each.lengths)]
    faces += [Faces(strip_triangles(points, each, place)) for each in (piece.strips, strips) if len(each.lengths)]
    triples = {
        key: rows[:, :3] for key, rows in piece.point_data.items() if rows.shape in ((len(points), 3), (len(points), 4))
    }
    colors = next((triples[key] for key in COLOR_NAMES if key in triples), None)
    colors = None if colors is None else unit_colors(colors.astype(np.float64), integers=colors.dtype.kind != "f")
    triangles, kept = joined_faces(faces)
    return Shape(points, triangles, colors, triples.get("normals"), polygons=kept)
