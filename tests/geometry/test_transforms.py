"""Kabsch, ICP and ARAP recover known transforms."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from gwkit.geometry import topology
from gwkit.geometry.deform.arap import Arap
from gwkit.geometry.graph import Graph, chords
from gwkit.geometry.icp import icp
from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.size import size_from_points
from gwkit.geometry.transforms import apply, homogeneous, kabsch, robust_kabsch

POINTS = np.random.default_rng(0).normal(size=(60, 3))
ROTATION = Rotation.from_rotvec([0.4, -1.1, 2.0]).as_matrix()


def test_kabsch_agrees_with_scipy_and_never_mirrors():
    goals = POINTS * [-1, 1, 1] @ ROTATION
    expected = Rotation.align_vectors(goals - goals.mean(0), POINTS - POINTS.mean(0))[0].as_matrix()
    np.testing.assert_allclose(kabsch(POINTS, goals, np.ones(60))[:3, :3], expected, atol=1e-9)


def test_robust_kabsch_finds_a_similarity_among_wrong_goals():
    truth = homogeneous(3 * ROTATION, np.array([1.0, 2, 3]))
    goals = apply(truth, POINTS)
    goals[:20] = goals[:20][::-1]
    np.testing.assert_allclose(robust_kabsch(POINTS, goals, rescale=True), truth, atol=1e-6)


@pytest.mark.parametrize("scale", [1, 1.03])
def test_icp_converges_from_nearby(scale):
    truth = homogeneous(scale * Rotation.from_rotvec([0.03, 0.02, -0.04]).as_matrix(), np.full(3, 0.03))
    tree = KDTree(apply(truth, POINTS))

    def lookup(points, max_distance):
        return closest_points(tree, points, max_distance)[0], np.zeros_like(points)

    np.testing.assert_allclose(icp(np.eye(4)[None], POINTS, lookup, [0.5] * 8, False, scale != 1)[0], truth, atol=1e-6)


def test_arap_carries_a_whole_sphere_with_a_cap_of_it():
    sphere = trimesh.creation.icosphere(2)
    points, count = np.array(sphere.vertices), len(sphere.vertices)
    arap = Arap(points, Graph.of_edges(count, *chords(points, *topology.opposite_edges(sphere.faces))), np.ones(count))
    truth, cap = points @ Rotation.from_rotvec([0.3, 0, 0]).as_matrix(), points[:, 2] > 0
    fitted = arap.solver(100.0 * cap).fit(arap.at(points), np.where(cap[:, None], truth, 9), 200, momentum=0.8)
    np.testing.assert_allclose(fitted.positions, truth, atol=1e-4)
    assert arap.strain(fitted).max() < 1e-3
    np.testing.assert_allclose(arap.strain(arap.at(1.2 * points)), 0.2)


def test_the_size_of_two_points():
    assert size_from_points(np.array([[0.0], [2.0]])) == pytest.approx(np.sqrt(3 * (0 + 4) / 2))
