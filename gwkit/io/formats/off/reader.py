"""Reading Geomview's OFF and its variants, as text or binary."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gwkit.io.formats.common.binary_records import read_binary_tables
from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faces import joined_faces, polygon_faces
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault
from gwkit.io.formats.common.records import Element, Field, Numbers, Table, side_by_side
from gwkit.io.formats.common.rows import Rows, filled_rows
from gwkit.io.formats.common.text import plain_text, require_text, without_comments
from gwkit.io.formats.common.text_records import NUMBER, read_text_tables
from gwkit.io.formats.off.header import Keyword, read_keyword
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_BINARY = re.compile(rb"(?:\s|#[^\n]*\n)*(\w*OFF)[ \t]+BINARY[^\n]*\n")
_MOST_DIMENSIONS = 10_000


@dataclass(frozen=True)
class _Counts:
    dimension: int
    vertices: int
    faces: int
    edges: int


def read_off(data: bytes, name: str) -> Shape:
    """The shape in an OFF file. Colours of faces are passed over, since a shape has none."""
    if binary := _BINARY.match(data, 0, 1 << 16):
        keyword = read_keyword(binary[1])
        dimension, (vertices, faces, *_) = _read_binary(data, binary.end(), keyword)
    else:
        text = without_comments(plain_text(data))
        require_text(text)
        keyword = read_keyword(text)
        dimension, (vertices, faces, *_) = _read_text(text, keyword)
    points, colors, normals = _split_columns(list(vertices.numbers.values()), keyword, dimension)
    pieces = [polygon_faces(points, faces.lists["corners"], faces.place)] if faces.lists else []
    triangles, polygons = joined_faces(pieces)
    return Shape(points, triangles, colors, normals, name, polygons=polygons)


def _read_text(text: bytes, keyword: Keyword) -> tuple[int, list[Table]]:
    first_line = text.count(b"\n", 0, keyword.end) + 1
    counts, place, rows = _take_counts(filled_rows(text[keyword.end :], first_line), keyword, first_line)
    width = keyword.color_column(counts.dimension)
    if keyword.colored and len(rows):
        # Three or four numbers are a colour; one is an index into a colour map that the file lacks.
        spare = int(rows.widths[: counts.vertices].min()) - width - 2 * keyword.textured
        width += spare if spare in (3, 4) else 0
    elements = [
        _vertex_element(counts, width, NUMBER),
        Element("face", counts.faces, [Field("corners", NUMBER, NUMBER)]),
    ]
    if len(rows) == counts.vertices + counts.faces + counts.edges:  # a few exporters go on to list the edges
        rows = rows[: counts.vertices + counts.faces]
    return counts.dimension, read_text_tables(rows, elements, place, spare_columns=elements)


def _take_counts(rows: Rows, keyword: Keyword, first_line: int) -> tuple[_Counts, str, Rows]:
    """The counts, their place, and the rows after them. The edge count may be missing."""
    numbers: list[float] = []
    wanted = 3 + keyword.states_dimension
    place = f"line {first_line}"
    while len(rows) and len(numbers) < wanted:
        if len(numbers) == wanted - 1 and rows.widths[0] > 1:
            break  # this is already the first vertex
        taken = min(int(rows.widths[0]), wanted - len(numbers))
        numbers.extend(rows.values[rows.starts[0] :][:taken])
        place = rows.place(0)
        rows.starts[0] += taken
        rows.widths[0] -= taken
        rows = rows if rows.widths[0] else rows[1:]
    if len(numbers) < wanted - 1:
        raise FormatFault(place, "the counts of vertices and faces are missing", CUT_SHORT)
    return _checked_counts([*numbers, 0][:wanted], place), place, rows


def _checked_counts(numbers: list[float], place: str) -> _Counts:
    if not all(0 <= number < 2**63 and number % 1 == 0 for number in numbers):
        shown = " ".join(f"{number:.12g}" for number in numbers)
        raise FormatFault(place, f"expected counts of vertices, faces and edges, found {shown}")
    counts = _Counts(*[3, *map(int, numbers)][-4:])
    if counts.vertices == 0:
        raise FormatFault(place, "the header declares no vertices", "export a mesh or a point cloud")
    if not 1 <= counts.dimension <= _MOST_DIMENSIONS:
        raise FormatFault(place, f"the dimension {counts.dimension} is not from 1 to {_MOST_DIMENSIONS}")
    return counts


def _read_binary(data: bytes, offset: int, keyword: Keyword) -> tuple[int, list[Table]]:
    """Geomview's layout, or else that of exporters that write little-endian or leave out face colours."""
    try:
        return _read_binary_as(data, offset, keyword, ">", face_colors=True)
    except FormatFault:
        for order, face_colors in ("<", True), ("<", False):
            with suppress(FormatFault):
                return _read_binary_as(data, offset, keyword, order, face_colors=face_colors)
        raise


def _read_binary_as(
    data: bytes, offset: int, keyword: Keyword, order: str, *, face_colors: bool
) -> tuple[int, list[Table]]:
    integer, real = np.dtype(f"{order}i4"), np.dtype(f"{order}f4")
    body = offset + (3 + keyword.states_dimension) * integer.itemsize
    if len(data) < body:
        raise FormatFault(f"byte {len(data)}", "the counts of vertices and faces are missing", CUT_SHORT)
    counts = _checked_counts(np.frombuffer(data[offset:body], integer).tolist(), f"byte {offset}")
    width = keyword.color_column(counts.dimension) + 4 * keyword.colored + 2 * keyword.textured
    face_fields = [Field("corners", integer, integer), Field("color", real, integer)][: 1 + face_colors]
    elements = [_vertex_element(counts, width, real), Element("face", counts.faces, face_fields)]
    return counts.dimension, read_binary_tables(data, body, elements)


def _vertex_element(counts: _Counts, width: int, dtype: np.dtype) -> Element:
    return Element("vertex", counts.vertices, [Field(str(column), dtype) for column in range(width)])


def _split_columns(
    columns: list[Numbers], keyword: Keyword, dimension: int
) -> tuple[Floats, Floats | None, Floats | None]:
    """Points, colours and normals."""
    points = side_by_side(columns[:dimension], np.float64)
    if keyword.homogeneous:
        points /= columns[dimension][:, None]
    normal = columns[keyword.position_width(dimension) : keyword.color_column(dimension)]
    color = columns[keyword.color_column(dimension) :][:3] if keyword.colored else []
    colors = unit_colors(side_by_side(color, np.float64)) if color else None
    return points, colors, side_by_side(normal, np.float64) if normal else None
