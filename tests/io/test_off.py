import struct

import numpy as np
import pytest

from tests.io.shape_files import POLYGONS, PYRAMID, Reader, assert_pyramid, binary_off, lines, off

pytestmark = pytest.mark.filterwarnings("error")
VERTICES = lines(PYRAMID)
FACES = lines([len(p), *p] for p in POLYGONS)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "shape.off")


@pytest.mark.parametrize(
    "header",
    ["OFF\n5 3 0\n", "OFF5 3 0\n", " OFF 5 3 9 # x\n", "5 3 0\n", "# x\nOFF\n\n5 3\n", "OFF\n5\n3\n0\n"],
)
def test_headers(read, header):
    assert_pyramid(read(header + VERTICES + FACES))


def test_face_colors_are_not_corners(read):
    assert_pyramid(read(f"OFF\n5 3 0\n{VERTICES}3 0 1 4 2\n4 3 2 1 0 0.5 0.5 0.5 1\n3 1 2 4 255 0 0\n"))


def test_listed_edges_are_passed_over(read):
    assert_pyramid(read(f"OFF\n5 3 2\n{VERTICES}{FACES}0 1\n1 2\n"))


def test_a_file_on_one_line(read):
    assert_pyramid(read(f"OFF 5 3 0 {VERTICES}{FACES}".replace("\n", " ")))


@pytest.mark.parametrize(
    ("keyword", "extra", "normal", "color"),
    [
        ("COFF", [255, 51, 0, 255], None, [1, 0.2, 0]),
        ("COFF", [1, 0.2, 0], None, [1, 0.2, 0]),
        ("COFF", [7], None, None),
        ("NOFF", [0, 0, 1], [0, 0, 1], None),
        ("STOFF", [0.5, 0.5], None, None),
        ("STCNOFF", [0, 0, 1, 1, 0.2, 0, 1, 0.5, 0.5], [0, 0, 1], [1, 0.2, 0]),
    ],
)
def test_vertex_attributes(read, keyword, extra, normal, color):
    shape = read(off([point + extra for point in PYRAMID], keyword=keyword))
    assert_pyramid(shape)
    for found, expected in (shape.normals, normal), (shape.colors, color):
        assert found is None if expected is None else found.tolist() == [expected] * 5


def test_homogeneous_coordinates_are_divided_out(read):
    assert_pyramid(read(off([[2 * x, 2 * y, 2 * z, 2] for x, y, z in PYRAMID], keyword="4OFF")))


@pytest.mark.parametrize("dimension", [2, 5])
def test_other_dimensions(read, dimension):
    points = np.random.default_rng(0).random((5, dimension)).tolist()
    shape = read(off(points, keyword=f"nOFF\n{dimension}"))
    assert shape.points.tolist() == points
    assert len(shape.faces) == 4


@pytest.mark.parametrize(("order", "face_colors"), [(">", True), ("<", True), ("<", False)])
def test_binary(read, order, face_colors):
    assert_pyramid(read(binary_off(order, face_colors)))


def test_binary_attributes(read):
    shape = read(b"CNOFF BINARY\n" + struct.pack(">3i10f", 1, 0, 0, 1, 2, 3, 0, 1, 0, 1, 0.5, 0, 1))
    assert np.hstack([shape.points, shape.normals, shape.colors]).tolist() == [[1, 2, 3, 0, 1, 0, 1, 0.5, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("OFF\n", "line 1: the counts of vertices and faces are missing"),
        ("OFF\n0 0 0\n", "line 2: the header declares no vertices"),
        (
            f"OFF\n{VERTICES[-13:]}",
            "line 2: expected counts of vertices, faces and edges, found 0.5 0.5 1.25",
        ),
        (f"OFF\n5 4 0\n{VERTICES}{FACES}", "line 10: the file ends after 3 of its 4 'face' records"),
        (f"OFF\n5 2 0\n{VERTICES}{FACES}", "line 10: more records than the header declares"),
        (f"OFF\n5 1 0\n{VERTICES}3 1 2 5\n", "line 8: a face uses vertex 5"),
        (f"OFF\n5 1 0\n{VERTICES}4 1 2 3\n", "line 8: expected 5 numbers, found 4"),
    ],
)
def test_faults_are_named(read, text, message):
    assert message in read.refusal(text)
