import numpy as np
import pytest

from tests.io.shape_files import PYRAMID, Reader, assert_pyramid, lines, obj

pytestmark = pytest.mark.filterwarnings("error")
VERTICES = lines(PYRAMID, "v ")


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "shape.obj")


@pytest.mark.parametrize(
    "rest",
    [
        "vt 0 0\nvt 1 1\nf 1/1 2/1 5/1\nf 4/2 3/2 2/2 1/2\nf 2/1 3/1 5/2\n",
        "vt 0 0\nvn 0 0 1\nf 1/1/1 2//1 5\nf 4/1/ 3// 2 1/1\nf 2 3 5//1\n",
        "f -5 -4 -1\nf -2 -3 -4 -5\nf 2 -3 5",
        "mtllib missing.mtl\no a\nusemtl x\nf 1 2 5\ng b\nusemtl y\nf 4 3 2 1\nusemtl x\ns off\nf 2 3 5\n",
        "f 1 \\\n2\\ \n 5\nf 4 3 2 1 # base\n\t f\t2  3 5\n",
        "# from C:\\scans\\\nf 1 2 5\ng C:\\scans\\\nf 4 3 2 1\nf 2 3 5\n",
        "l 1 2 3\np 4\nvp 0.5\nf 1 2\nf 1 2 5\nf 4 3 2 1\nF 2 3 5\n",
    ],
    ids=["seams", "mixed corners", "negative", "materials", "continued", "backslash in a path", "not faces"],
)
def test_ways_to_write_one_mesh(read, rest):
    assert_pyramid(read(VERTICES + rest))


def test_negative_numbers_count_from_the_vertices_so_far(read):
    part = lines(PYRAMID[:3], "v ") + "f -3 -2 -1\n"
    shape = read(f"o a\n{part}o b\n{part}v nan -nan(ind) 1.#QNAN\n")
    assert shape.faces.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert shape.finite.tolist() == [True] * 6 + [False]


def test_weights_and_colors_leave_positions_alone(read):
    shape = read("v 1 2 3 0.5\nv 4 5 6 255 0 51\nv 7 8 9 0 255 0 128\n")
    assert shape.points.tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert shape.colors.tolist() == [[0.5] * 3, [1, 0, 0.2], [0, 1, 0]]
    assert shape.faces is None


def test_normals_follow_the_corners_and_are_averaged_at_creases(read):
    shape = read(VERTICES + "vn 2 0 0\nvn 0 2 0\nf 1//2 2//2 3//2\nf 3//-2 4//1 5//1\n")
    np.testing.assert_allclose(shape.normals, [[0, 2, 0]] * 2 + [[0.5**0.5] * 2 + [0]] + [[2, 0, 0]] * 2)


def test_normals_of_a_cloud_pair_with_its_points(read):
    assert read("vn 0 0 1\nv 1 2 3\nvn 1 0 0\nv 4 5 6\n").normals.tolist() == [[0, 0, 1], [1, 0, 0]]


def random_star(rng, corners):
    angles = 2 * np.pi * (np.arange(corners) + 0.4 * rng.random(corners)) / corners
    return rng.uniform(0.1, 1, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def test_concave_polygons_are_covered_exactly_once(read):
    rng = np.random.default_rng(0)
    comb = [[0, 0], [5, 0], [5, 3], [4, 3], [4, 1], [3, 1], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]]
    bridged_hole = [[0, 0], [3, 0], [3, 3], [0, 3], [0, 0], [1, 1], [1, 2], [2, 2], [2, 1], [1, 1]]
    dart, split_edge = [[0, 0], [2, 1], [4, 0], [2, 3]], [[0, 0], [1, 0], [2, 0], [1, 1]]
    for outline in [comb, bridged_hole, dart, split_edge, *(random_star(rng, n) for n in range(4, 40))]:
        x, y = np.transpose(outline)
        area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        frame = np.linalg.qr(rng.normal(size=(3, 3)))[0][:2]
        shape = read(obj((outline @ frame).tolist(), [range(len(outline))]))
        a, b, c = shape.points[shape.faces.T]
        signed_areas = np.cross(b - a, c - a) @ np.cross(*frame) / 2
        assert len(signed_areas) == len(outline) - 2
        assert signed_areas.min() > 1e-9
        assert signed_areas.sum() == pytest.approx(area)


def test_polygons_without_an_inside_still_use_every_corner(read):
    tangle = np.random.default_rng(1).random((30, 3))
    for points in tangle, np.zeros((6, 3)), np.full((6, 3), np.nan):
        faces = read(obj(points.tolist(), [range(len(points))])).faces
        assert len(faces) == len(points) - 2
        assert set(faces.ravel()) == set(range(len(points)))


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("f 1 2 6\n", "line 6: a face uses vertex 6, but the vertices are numbered 1 to 5"),
        ("f 0 1 2\n", "line 6: a face uses vertex 0"),
        ("f 1/1 /2 3/1\n", "line 6: a face uses vertex 0"),
        ("f 1 2 -6\nv 0 0 0\n", "line 6: a face uses vertex -6, but only 5 come before it"),
        ("f 1 \\\n2 3\n\nf 1 2 x\n", "line 9: 'x' is not a number"),
        ("v 1 2\n", "line 6: expected 3 numbers, found 2"),
        ("v\n", "line 6: expected 3 numbers, found 0"),
        ("v1 2 3\n", "line 6: 'v1 2 3' is not an OBJ statement"),
        ("f 1 2", "line 6: the file ends inside a face"),
        ("\0\1\2", "line 6: binary data"),
        ("v 1 2 \x1b[2J\n", r"'\x1b[2J' is not a number"),
    ],
)
def test_faults_are_named(read, rest, message):
    assert message in read.refusal(VERTICES + rest)
