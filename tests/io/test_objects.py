"""Shapes from the objects that callers hold."""

import numpy as np
import pytest
import trimesh

from gwkit import InputError, Shape, load
from gwkit.io.objects import as_shape

# The last vertex repeats the first and no face uses it, yet it must keep its number.
POINTS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]])
FACES = np.array([[0, 2, 1], [0, 1, 3]])
COLORS = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255], [51, 102, 153], [0, 0, 0]], dtype=np.uint8)


def mesh(**colors):
    return trimesh.Trimesh(POINTS, FACES, process=False, **colors)


@pytest.mark.parametrize(
    ("given", "faces", "colors"),
    [
        pytest.param(POINTS, None, None, id="integers"),
        pytest.param(np.asfortranarray(POINTS, np.float32), None, None, id="float32 columns"),
        pytest.param(POINTS.tolist(), None, None, id="lists"),
        pytest.param((POINTS, FACES), FACES, None, id="pair"),
        pytest.param([POINTS, FACES.tolist()], FACES, None, id="pair as a list"),
        pytest.param((POINTS, None), None, None, id="pair without faces"),
        pytest.param(mesh(), FACES, None, id="trimesh"),
        pytest.param(mesh(vertex_colors=COLORS), FACES, COLORS / 255, id="vertex colours"),
        pytest.param(mesh(face_colors=COLORS[:2]), FACES, None, id="face colours"),
        pytest.param(trimesh.PointCloud(POINTS), None, None, id="cloud"),
        pytest.param(trimesh.PointCloud(POINTS, COLORS), None, COLORS / 255, id="coloured cloud"),
    ],
)
def test_vertices_keep_their_order(given, faces, colors):
    shape = as_shape(given, "source")
    assert (shape.name, shape.points.dtype) == ("source", np.float64)
    np.testing.assert_equal((shape.points, shape.faces, shape.colors), (POINTS, faces, colors))


def test_a_shape_passes_through():
    shape = Shape(POINTS, name="mine")
    assert as_shape(shape, "source") is shape


@pytest.mark.parametrize("kind", [str, lambda path: path], ids=["str", "Path"])
def test_a_path_is_loaded(assets, kind):
    shape = as_shape(kind(assets / "part.ply"), "source")
    np.testing.assert_array_equal(shape.points, load(assets / "part.ply").points)
    assert shape.name.endswith("part.ply")


def test_two_points_are_not_taken_for_points_and_faces():
    assert as_shape(((0, 0, 0), (1, 2, 3)), "source").points.tolist() == [[0, 0, 0], [1, 2, 3]]


@pytest.mark.parametrize(
    "given",
    [None, 3, {}, [], [1, 2, 3], [[0, 0], [1]], ([[0, 0], [1]], FACES), (POINTS, FACES + 9), trimesh.Trimesh()],
    ids=["None", "number", "dict", "empty", "flat", "ragged", "ragged pair", "bad faces", "empty mesh"],
)
def test_anything_else_is_refused_by_name(given):
    with pytest.raises(InputError, match=r"^target: "):
        as_shape(given, "target")


def test_a_scene_is_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"^target: .*to_mesh"):
        as_shape(trimesh.Scene([mesh()]), "target")
