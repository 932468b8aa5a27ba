"""Reading PLY: meshes, triangle strips, point clouds, range scans and Gaussian splats."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from gwkit.io.formats.common.binary_records import read_binary_tables
from gwkit.io.formats.common.colors import splat_colors, unit_colors
from gwkit.io.formats.common.faces import Faces, joined_faces, polygon_faces, strip_triangles
from gwkit.io.formats.common.faults import FormatFault, quote, warn_about
from gwkit.io.formats.common.map_systems import in_system
from gwkit.io.formats.common.records import Element, Table, side_by_side
from gwkit.io.formats.common.rows import filled_rows
from gwkit.io.formats.common.text import narrowed, plain_text
from gwkit.io.formats.common.text_records import read_text_tables
from gwkit.io.formats.ply.fields import read_fields
from gwkit.io.formats.ply.header import Header, read_header
from gwkit.io.formats.ply.texture import VERTEX_NAMES, read_texture
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_COLOR_NAMES = [("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue"), ("r", "g", "b")]
_SPLAT_COLOR_NAMES = ("f_dc_0", "f_dc_1", "f_dc_2")
_NORMAL_NAMES = [("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z")]
_CORNER_NAMES = ("vertex_indices", "vertex_index")


def read_ply(data: bytes, name: str) -> Shape:
    """The shape in a PLY file. Elements other than vertices, faces and strips are passed over."""
    data = narrowed(data)
    header = read_header(data)
    element = _vertex_element(header)
    tables = _read_tables(data, header, name)
    vertices = tables[header.elements.index(element)]
    points = _columns(vertices, "xyz" if "z" in vertices.numbers else "xy")
    faces, normals = _faces(points, header, tables), _normals(vertices, points.shape[1])
    texture = read_texture(data[: header.size], vertices, tables, faces, Path(name).parent)
    colors, text = _colors(vertices, element), data[: header.size]
    used = {
        *"xyz",
        *_first_held(vertices, _COLOR_NAMES),
        *_first_held(vertices, [each[: points.shape[1]] for each in _NORMAL_NAMES]),
    }
    used.update(
        _first_held(vertices, VERTEX_NAMES) if texture and not any("texcoord" in each.lists for each in tables) else ()
    )
    fields = read_fields(text, element, vertices, used, name)
    shape = Shape(points, faces.triangles, colors, normals, name, texture, polygons=faces.polygons, fields=fields)
    system = re.search(rb"comment CRS ([^\r\n]+)", text)
    return in_system(shape, system[1].decode(errors="replace").strip()) if system else shape


def _vertex_element(header: Header) -> Element:
    place = f"line {header.lines}"
    found = [element for element in header.elements if element.name == "vertex" and element.count]
    if not found:
        raise FormatFault(place, "the header declares no vertices", "export a mesh or a point cloud")
    if len(found) > 1:
        raise FormatFault(place, "the header declares vertices twice", "export one shape per file")
    if not {"x", "y"} <= {field.name for field in found[0].fields if field.length_type is None}:
        raise FormatFault(place, "the vertices have no x and y", "export them with uncompressed positions")
    return found[0]


def _read_tables(data: bytes, header: Header, name: str) -> list[Table]:
    if header.binary:
        return read_binary_tables(data, header.size, header.elements)
    rows = filled_rows(plain_text(data[header.size :]), header.lines + 1)
    try:
        return read_text_tables(rows, header.elements, f"line {header.lines}")
    except FormatFault as fault:
        with suppress(FormatFault):
            tables = read_text_tables(rows, header.elements, "", spare_columns=_led_by_corners(header))
            warn_about(name, f"{str(fault).partition(';')[0]}; what follows a face's corners is ignored")
            return tables
        raise


def _led_by_corners(header: Header) -> list[Element]:
    """Whatever else their rows hold, it cannot have shifted the corners."""
    faces = [element for element in header.elements if element.name == "face" and element.fields]
    return [element for element in faces if element.fields[0].name in _CORNER_NAMES]


def _faces(points: Floats, header: Header, tables: list[Table]) -> Faces:
    pieces = []
    for element, table in zip(header.elements, tables, strict=True):
        if element.name not in ("face", "tristrips") or element.count == 0:
            continue
        corners = next((table.lists[name] for name in _CORNER_NAMES if name in table.lists), None)
        if corners is None:
            cause = f"the {quote(element.name)} element has no list named vertex_indices"
            raise FormatFault(f"line {header.lines}", cause, "give its list of corners that name")
        given = points, corners, table.place
        pieces.append(polygon_faces(*given) if element.name == "face" else Faces(strip_triangles(*given)))
    return joined_faces(pieces)


def _colors(vertices: Table, element: Element) -> Floats | None:
    for names in _COLOR_NAMES:
        if _has(vertices, names):
            red = next(field for field in element.fields if field.name == names[0])
            return unit_colors(_columns(vertices, names), integers=red.type.kind != "f")
    if _has(vertices, _SPLAT_COLOR_NAMES):
        return splat_colors(_columns(vertices, _SPLAT_COLOR_NAMES))
    return None


def _normals(vertices: Table, dimension: int) -> Floats | None:
    for names in _NORMAL_NAMES:
        if _has(vertices, names[:dimension]):
            normals = _columns(vertices, names[:dimension])
            return normals if normals.any() else None  # splats fill these columns with zeros
    return None


def _first_held(table: Table, spellings: Sequence[Sequence[str]]) -> Sequence[str]:
    return next((names for names in spellings if _has(table, names)), ())


def _has(table: Table, names: Sequence[str]) -> bool:
    return all(name in table.numbers for name in names)


def _columns(table: Table, names: Sequence[str]) -> Floats:
    return side_by_side([table.numbers[name] for name in names], np.float64)
