import struct

import numpy as np
import pytest
import trimesh

from tests.io.cloud_damage import assert_survives_damage
from tests.io.shape_files import PYRAMID, TRIANGLES, Reader, lines

pytestmark = pytest.mark.filterwarnings("error")
CORNERS = np.array(PYRAMID)[TRIANGLES]


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "shape.STL")


def binary(triangles=CORNERS, title=b"solid thing\nfacet normal"):
    records = [struct.pack("<12fH", 0, 0, 1, *np.ravel(triangle), 0) for triangle in triangles]
    return title.ljust(80) + struct.pack("<I", len(records)) + b"".join(records)


def text(triangles=CORNERS):
    facets = [f"facet normal 0 0 1\n outer loop\n{lines(t.tolist(), 'vertex ')} endloop\nendfacet\n" for t in triangles]
    return f"solid vertex 1 2 3\n{''.join(facets)}endsolid"


@pytest.mark.parametrize("write", [binary, text])
def test_equal_positions_merge_in_order_of_first_use(read, write):
    rng = np.random.default_rng(0)
    for count in range(1, 30):
        triangles = rng.choice([-0.0, 0.0, 0.5, -3], (count, 3, 3))
        shape = read(write(triangles))
        assert list(map(tuple, shape.points)) == list(dict.fromkeys(map(tuple, triangles.reshape(-1, 3))))
        np.testing.assert_array_equal(shape.points[shape.faces], triangles)


@pytest.mark.parametrize(
    "contents",
    [
        binary() + b"\0" * 100,
        binary(title=b"ply\n"),
        text().upper().replace("\n", "\r"),
        text().encode("utf-16"),
        text().replace(".", ","),
        text().replace("\n", " "),
        text().replace("normal 0 0 1", "normal -1.#IND00 nan -nan(ind)"),
        text(CORNERS[:1]) + " first\n" + text(CORNERS[1:]),
    ],
    ids=range(8),
)
def test_dialects(read, contents):
    shape = read(contents)
    np.testing.assert_array_equal(shape.points[shape.faces], CORNERS)


@pytest.mark.parametrize("kind", ["stl", "stl_ascii"])
def test_files_written_by_trimesh(read, kind):
    mesh = trimesh.creation.icosphere(2)
    shape = read(mesh.export(file_type=kind))
    assert len(shape) == len(mesh.vertices)
    np.testing.assert_allclose(shape.points[shape.faces], mesh.triangles, atol=1e-7)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (binary()[:80] + b"\xff\xff\xff\x7f" + binary()[84:], "declares 2,147,483,647 triangles"),
        (binary() + binary()[84:], "declares 4 triangles, but the file holds 8"),
        ("solid\nendsolid", "no triangles"),
        (text().replace("1.25", "x"), "line 6: 'x' is not a number"),
        (text().replace(" 1.25", ""), "line 2: expected a whole facet"),
    ],
    ids=range(5),
)
def test_faults_are_named(read, contents, message):
    assert message in read.refusal(contents)


@pytest.mark.parametrize("data", [binary(), text().encode()], ids=["binary", "text"])
def test_damage(read, data):
    assert_survives_damage(read, data, np.random.default_rng(0), trials=200)
