"""Reading Wavefront OBJ. Vertex i is the i-th `v` line, whatever objects, materials and seams there are."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gwkit.attributes import Parts, Texture
from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faces import polygon_faces
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.records import Lists
from gwkit.io.formats.common.rows import Rows, parse_rows, word_starts
from gwkit.io.formats.obj.materials import base_image
from gwkit.io.formats.obj.parts import read_parts
from gwkit.io.formats.obj.statements import Statements
from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape

_UNPAINTED = 0.5


@dataclass(frozen=True)
class _Corners:
    """The corners of all faces, numbered as written: from 1, or backwards from -1. Normal or UV 0 means none."""

    per_face: Indices
    lines: Indices
    vertices: Floats
    normals: Floats
    uvs: Floats


def read_obj(data: bytes, name: str) -> Shape:
    """The shape in an OBJ file. Lines, points and curves are passed over."""
    statements = Statements(data)
    vertices = parse_rows(*statements.select(b"v"))
    if not len(vertices):
        remedy = "check that the extension fits the format, or export a mesh"
        raise FormatFault(f"lines 1 to {statements.lines[-1]}", "there is no vertex ('v x y z')", remedy)
    points = vertices.columns(0, 3)  # a fourth number weights a spline's control point and does not move it
    corners = _read_corners(statements)
    indices = _vertex_indices(corners, vertices)
    normals = _vertex_normals(parse_rows(*statements.select(b"vn")), corners, indices, len(points))
    faces, polygons = polygon_faces(points, Lists(corners.per_face, indices), str)
    proper = np.flatnonzero(np.repeat(corners.per_face >= 3, corners.per_face))
    triangles = proper[polygons.cut] if polygons else proper.reshape(-1, 3)
    parts = read_parts(statements, corners.lines[triangles[:, 0]], Path(name).parent)
    texture = _texture(statements, corners, triangles, parts)
    return Shape(points, faces, _colors(vertices), normals, name, texture, polygons=polygons, parts=parts)


def _texture(statements: Statements, corners: _Corners, triangles: Indices, parts: Parts | None) -> Texture | None:
    """`triangles` number the corners. Damaged texture coordinates do not cost the shape."""
    if not corners.uvs.any():
        return None
    try:
        rows = parse_rows(*statements.select(b"vt"))
        uvs = np.vstack([np.nan_to_num(rows.columns(0, 2), posinf=0, neginf=0), [0, 0]])
    except FormatFault:
        return None
    chosen = _resolved(corners.uvs, corners.lines, rows)[triangles]
    if not (chosen >= 0).any():
        return None
    of_parts = [base_image(part.material) for part in parts.all] if parts else []
    images = tuple(dict.fromkeys(filter(None, of_parts)))
    index = np.array([images.index(each) if each else -1 for each in of_parts])[parts.index] if parts else -1
    return Texture(uvs[chosen], np.where((chosen >= 0).all(1), index, -1), images)


def _read_corners(statements: Statements) -> _Corners:
    text, lines = statements.select(b"f")
    corners = _split_corners(text, lines) if b"/" in text else _plain_corners(text, lines)
    # Elsewhere a face with two corners is an edge, which old exporters wrote that way.
    ends_in_face = statements.ends_mid_line and len(lines) and lines[-1] == statements.lines[-1]
    if ends_in_face and corners.per_face[-1] < 3:
        raise FormatFault(f"line {lines[-1]}", "the file ends inside a face", "copy or export it again")
    return corners


def _plain_corners(text: bytes, lines: Indices) -> _Corners:
    rows = parse_rows(text, lines)
    return _Corners(rows.widths, np.repeat(lines, rows.widths), rows.values, *np.zeros((2, len(rows.values))))


def _split_corners(text: bytes, lines: Indices) -> _Corners:
    """Corners written as `vertex/texture/normal`, where the last two are optional."""
    text = text.replace(b"//", b"/0/")
    for blank in b" ", b"\t", b"\r":  # a missing vertex number becomes 0, which is refused later
        text = text.replace(blank + b"/", b" 0/")
    spaced = text.replace(b"/", b" ")
    rows = parse_rows(spaced, lines)
    firsts = np.flatnonzero(np.frombuffer(text, np.uint8)[word_starts(spaced) - 1] != ord("/"))
    counts, (normals, uvs) = np.diff(firsts, append=len(rows.values)), np.zeros((2, len(firsts)))
    uvs[counts > 1], normals[counts == 3] = rows.values[firsts[counts > 1] + 1], rows.values[firsts[counts == 3] + 2]
    per_face = np.diff(np.searchsorted(firsts, rows.starts), append=len(firsts))
    return _Corners(per_face, np.repeat(lines, per_face), rows.values[firsts], normals, uvs)


def _resolved(numbers: Floats, lines: Indices, targets: Rows) -> Indices:
    """Rows of `targets` for numbers written on `lines`; -1 where there is no such row."""
    indices = numbers - 1
    backwards = np.flatnonzero(numbers < 0)
    indices[backwards] = numbers[backwards] + np.searchsorted(targets.lines, lines[backwards])
    valid = (indices >= 0) & (indices < len(targets)) & (indices == np.floor(indices))
    return np.where(valid, indices, -1).astype(np.int64)


def _vertex_indices(corners: _Corners, vertices: Rows) -> Indices:
    indices = _resolved(corners.vertices, corners.lines, vertices)
    if (indices < 0).any():
        corner = indices.argmin()
        number, line = corners.vertices[corner], corners.lines[corner]
        limit = f"the vertices are numbered 1 to {len(vertices)}"
        if number < 0:
            limit = f"only {np.searchsorted(vertices.lines, line)} come before it"
        raise FormatFault(f"line {line}", f"a face uses vertex {number:.12g}, but {limit}")
    return indices


def _colors(vertices: Rows) -> Floats | None:
    """From `v x y z r g b`, which may end in an opacity. Vertices without a colour are grey."""
    painted = np.flatnonzero(vertices.widths >= 6)
    if not len(painted):
        return None
    colors = np.full((len(vertices), 3), _UNPAINTED)
    colors[painted] = unit_colors(vertices[painted].columns(3, 6))
    return colors


def _vertex_normals(rows: Rows, corners: _Corners, vertices: Indices, count: int) -> Floats | None:
    """OBJ gives normals to corners. Where those of a vertex differ, it gets their mean direction."""
    given = rows.columns(0, 3)
    chosen = _resolved(corners.normals, corners.lines, rows)
    if len(given) == count and (not corners.normals.any() or np.array_equal(chosen, vertices)):
        return given
    if not len(chosen) or (chosen < 0).any():
        return None
    at_corners = given[chosen]
    normals = np.zeros((count, 3))
    normals[vertices] = at_corners
    creased = np.unique(vertices[(normals[vertices] != at_corners).any(axis=1)])
    sums = np.column_stack([np.bincount(vertices, axis, count)[creased] for axis in at_corners.T])
    lengths = np.linalg.norm(sums, axis=1, keepdims=True)
    normals[creased] = np.where(lengths > 0, sums / lengths, normals[creased])
    return normals
