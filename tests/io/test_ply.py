import numpy as np
import pytest

import gwkit
from tests.io.shape_files import (
    CORNERS,
    PLY_FORMATS,
    PLY_TYPES,
    POLYGONS,
    PYRAMID,
    TRIANGLES,
    XYZ,
    Reader,
    assert_pyramid,
    ply,
    pyramid_ply,
)

pytestmark = pytest.mark.filterwarnings("error")
every_format = pytest.mark.parametrize("form", PLY_FORMATS)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "shape.ply")


@every_format
@pytest.mark.parametrize("polygons", [POLYGONS, TRIANGLES])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_meshes_with_any_line_end(read, form, polygons, line_end):
    assert_pyramid(read(pyramid_ply(form, polygons, line_end=line_end)))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_binary_data_may_begin_with_a_line_feed(read, line_end):
    data = ply(PLY_FORMATS[1], ("vertex", ["uchar x", "uchar y", "uchar z"], [[10, 13, 10]]), line_end=line_end)
    assert read(data).points.tolist() == [[10, 13, 10]]


@every_format
def test_every_type_name(read, form):
    for kind in PLY_TYPES:
        vertices = ("vertex", [f"{kind} {axis}" for axis in "xyz"], [[1, 2, 3], [4, 5, 6], [7, 8, 100]])
        faces = ("face", [f"list {kind} {kind} vertex_index"], [[[2, 0, 1]], [[0, 1]]])
        shape = read(ply(form, vertices, faces))
        assert shape.points.tolist() == vertices[2]
        assert shape.faces.tolist() == [[2, 0, 1]]


@every_format
def test_extra_properties_and_elements_in_any_order(read, form):
    faces = (
        "face",
        ["short flags", "list uchar float texcoord", CORNERS, "double quality"],
        [[-3, [0.5] * 2 * i, polygon, 0.25] for i, polygon in enumerate(POLYGONS)],
    )
    vertices = (
        "vertex",
        ["float z", "list ushort uchar views", "double x", "float y"],
        [[z, [7] * i, x, y] for i, (x, y, z) in enumerate(PYRAMID)],
    )
    with pytest.warns(UserWarning, match="'views' of its vertices differ in length"):
        assert_pyramid(read(ply(form, ("camera", ["int id"], [[4]]), faces, ("edge", ["int a"], []), vertices)))


@every_format
def test_strips_keep_their_winding_across_restarts_and_stitches(read, form):
    strips = [[[0, 1, 2, 3, 4, -1, 4, 3, 2]], [[0, 1, 1, 2, 3]]]
    shape = read(ply(form, ("vertex", XYZ, PYRAMID), ("tristrips", ["list int int vertex_indices"], strips)))
    assert shape.faces.tolist() == [[0, 1, 2], [2, 1, 3], [2, 3, 4], [4, 3, 2], [1, 2, 3]]


@every_format
def test_a_range_grid_is_a_cloud_and_a_nan_keeps_its_row(read, form):
    points = [[0, 0, 1], [np.nan] * 3, [2, 0, 1]]
    shape = read(ply(form, ("vertex", XYZ, points), ("range_grid", [CORNERS], [[[]], [[0]], [[]], [[2]]])))
    np.testing.assert_array_equal(shape.points, points)
    assert shape.faces is None


@every_format
@pytest.mark.parametrize(
    ("kind", "stored", "color"),
    [
        ("uchar", [255, 51, 0], [1, 0.2, 0]),
        ("uchar", [1, 0, 0], [1 / 255, 0, 0]),
        ("ushort", [65535, 13107, 0], [1, 0.2, 0]),
        ("float", [1, 0.25, 0], [1, 0.25, 0]),
        ("float", [255, 51, 0], [1, 0.2, 0]),
    ],
)
def test_colors_and_normals(read, form, kind, stored, color):
    properties = [
        *XYZ,
        "float nx",
        "float ny",
        "float nz",
        *(f"{kind} {c}" for c in ("red", "green", "blue")),
    ]
    shape = read(ply(form, ("vertex", properties, [[1, 2, 3, 0, 0, -1, *stored]])))
    np.testing.assert_allclose(shape.colors, [color])
    assert shape.normals.tolist() == [[0, 0, -1]]


def test_gaussian_splats(read):
    properties = XYZ + [f"float {name}" for name in ("nx", "ny", "nz", "f_dc_0", "f_dc_1", "f_dc_2", "opacity")]
    shape = read(ply(PLY_FORMATS[1], ("vertex", properties, [[1, 2, 3, 0, 0, 0, 0, 1, -9, 4]])))
    np.testing.assert_allclose(shape.colors, [[0.5, 0.78209479, 0]])
    assert shape.normals is None


def test_text_records_may_be_broken_anywhere(read):
    header, body = pyramid_ply("ascii").split(b"end_header\n")
    for separator in b" ", b"\n":
        assert_pyramid(read(header + b"end_header\n" + separator.join(body.split())))


@every_format
@pytest.mark.parametrize("vertex", [5, -1])
def test_a_face_out_of_range_is_located(read, form, vertex):
    data = pyramid_ply(form, [[0, 1, 2], [0, vertex, 2]])
    place = "line 17" if form == "ascii" else f"byte {len(data) - 13}"
    assert f"{place}: a face uses vertex {vertex}, but the vertices are numbered 0 to 4" in read.refusal(data)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"float y", b"real y", "line 6: 'real' is not a PLY type"),
        (b"float y", b"float w", "no x and y"),
        (b"vertex 5", b"vertex -5", "line 4: 'element vertex -5' is not a valid declaration"),
        (b"format ascii 1.0\n", b"", "no format line"),
        (b"end_header", b"", "without an 'end_header'"),
        (b"vertex_indices", b"corners", "no list named vertex_indices"),
        (b"face 3", b"face 2", "line 18: more records than the header declares"),
        (b"\n1 1 0\n", b"\n1 1\n", "line 13: expected 3 numbers, found 2"),
        (b"\n1 1 0\n", b"\n1 1 0 1\n", "line 13: expected 3 numbers, found 4"),
        (b"1.25", b"1,25", "line 15: '1,25' is not a number; write decimals with a point"),
        (b"3 0 1 4", b"3 0 1.5 4", "line 16: a face uses vertex 1.5"),
        (b"3 0 1 4", b"-3 0 1 4", "line 16: a list has length -3"),
    ],
)
def test_faults_are_named(read, old, new, message):
    assert message in read.refusal(pyramid_ply("ascii").replace(old, new))


def test_binary_data_beyond_the_header_is_refused_but_padding_is_not(read):
    data = pyramid_ply(PLY_FORMATS[1])
    assert "13 bytes follow the last record" in read.refusal(data.replace(b"face 3", b"face 2"))
    assert_pyramid(read(data + b"\r\n\0\0"))


def test_extra_numbers_after_a_face_get_a_warning_and_after_a_vertex_a_refusal(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nelement face 1\n"
    header += "property list uchar int vertex_indices\nproperty uchar red\nend_header\n"
    (path := tmp_path / "a.ply").write_text(header + "0 0\n1 0\n0 1\n3 0 2 1 9 1 1 1\n")
    with pytest.warns(gwkit.GwkitWarning, match="line 13: expected 5 numbers, found 8"):
        assert gwkit.load(path).faces.tolist() == [[0, 2, 1]]
    path.write_text(header + "0 0\n1 7 0\n0 1\n3 0 2 1 9\n")
    with pytest.raises(gwkit.InputError, match="line 11: expected 2 numbers"):
        gwkit.load(path)
