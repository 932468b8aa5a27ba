"""Distances from a mesh and from a cloud, against brute force and closed forms."""

import igl
import numpy as np
import pytest
import trimesh

from gwkit import Shape
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.face_tree import FaceTree
from gwkit.geometry.signed_distance import SignedDistance


def projected(shape, points):
    cleaned = clean(shape)
    return SignedDistance.of(cleaned)(points - cleaned.origin)


@pytest.mark.parametrize("count", [1, 2, 5, 64, 333])
def test_the_tree_finds_the_closest_of_any_triangles(count):
    rng = np.random.default_rng(count)
    triangles = rng.normal(size=(count, 1, 3)) + rng.normal(size=(count, 3, 3)) * rng.uniform(0.01, 1, (count, 1, 1))
    points, tree = rng.normal(0, 2, (200, 3)), FaceTree(triangles.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
    feet = [trimesh.triangles.closest_point(np.tile(each, (200, 1, 1)), points) for each in triangles]
    found = np.linalg.norm(tree.positions(tree.closest(points)) - points, axis=1)
    assert found == pytest.approx(np.linalg.norm(feet - points, axis=2).min(0), abs=1e-9)


@pytest.mark.parametrize("mesh", [trimesh.creation.annulus(1.8, 2, 3, 16), trimesh.creation.cone(0.3, 3, 5)])
def test_the_side_is_right_at_thin_walls_and_sharp_corners(mesh):
    points = mesh.vertices.repeat(100, 0) + np.random.default_rng(0).normal(0, 0.3, (100 * len(mesh.vertices), 3))
    found, arrays = projected(Shape(mesh.vertices, mesh.faces), points), (np.array(mesh.vertices), np.array(mesh.faces))
    lengths = np.sqrt(igl.point_mesh_squared_distance(points, *arrays)[0])
    assert found.distances == pytest.approx(np.where(igl.winding_number(*arrays, points) > 0.5, -lengths, lengths))
    assert not found.beyond.any()


def test_a_cloud_s_curvature_is_no_distance():
    on, directions = (trimesh.unitize(np.random.default_rng(seed).normal(size=(2000, 3))) for seed in (0, 1))
    heights = np.linspace(-0.1, 0.3, 2000)
    found = SignedDistance.of(CleanShape(on, None, np.zeros(3), np.arange(2000), given_normals=on))(
        directions * (1 + heights[:, None])
    )
    assert np.abs(found.distances - heights).mean() < 0.0005  # the sphere rises 0.014 over a patch


@pytest.mark.parametrize("is_mesh", [False, True])
def test_what_lies_past_the_edge_is_told_from_what_lies_above(is_mesh):
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]])
    cloud = np.random.default_rng(0).random((3000, 3)) * [1, 1, 0]
    shape = Shape(square, [[0, 1, 2], [0, 2, 3]]) if is_mesh else Shape(cloud)
    found = projected(shape, np.array([[0.5, 0.5, 2], [0.999, 0.5, 0.1], [1.2, 0.5, 0.01], [-0.2, -0.2, 0]]))
    assert found.beyond.tolist() == [False, False, True, True]
    assert np.abs(found.distances[:2]) == pytest.approx([2, 0.1])
