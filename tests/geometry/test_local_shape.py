"""Planes, voxels, descriptors and agreements, against their definitions."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from gwkit.geometry.descriptors import alike_pairs, describe, from_other_side
from gwkit.geometry.local_agreement import LocalAgreements
from gwkit.geometry.normals import fitted_planes
from gwkit.geometry.pair_agreement import Limits, agreements
from gwkit.geometry.topology import unit
from gwkit.geometry.voxels import voxel_width, voxels, without_repeats

RNG = np.random.default_rng(0)
POINTS, NORMALS = RNG.random((500, 3)), unit(RNG.normal(size=(500, 3)))
ROTATION = Rotation.random(random_state=0).as_matrix()


@pytest.mark.parametrize("squash", [(1, 1, 1), (1, 1, 0), (1e-9, 1e-9, 1e-12)])
def test_planes_agree_with_an_svd(squash):
    tree = KDTree(POINTS * squash @ ROTATION)
    around = tree.data[tree.query(tree.data, k=10)[1]]
    _, spreads, axes = np.linalg.svd((around - around.mean(1, keepdims=True)) / 10**0.5)
    normals, thickness, width = fitted_planes(tree, tree.data, 10)
    np.testing.assert_allclose(np.abs((normals * axes[:, 2]).sum(1)), 1, atol=1e-9)
    np.testing.assert_allclose(np.column_stack([width, thickness]), spreads[:, 1:], atol=1e-7 * squash[0])


@pytest.mark.parametrize("squash", [(1, 1, 1), (1, 1, 0), (1, 0, 0)])
def test_the_voxel_width_gives_the_count_asked_for(squash):
    points = np.random.default_rng(1).random((30_000, 3)) * squash @ ROTATION
    assert voxels(points, voxel_width(points, 2000)).max() == pytest.approx(2000, rel=0.15)


def test_only_repeats_are_dropped():
    repeated = np.tile(POINTS, (3, 1)) + np.random.default_rng(1).normal(0, 1e-5, (1500, 3))
    assert len(without_repeats(POINTS)) == 500
    assert len(set(without_repeats(repeated) % 500)) == 500 == pytest.approx(len(without_repeats(repeated)), rel=0.01)


def test_descriptors_ignore_a_rotation_but_not_a_mirror():
    plain = describe(POINTS, NORMALS, 0.3)
    np.testing.assert_allclose(describe(POINTS @ ROTATION + 5, NORMALS @ ROTATION, 0.3), plain, atol=0.05)
    np.testing.assert_allclose(describe(POINTS, -NORMALS, 0.3), from_other_side(plain), atol=2e-3)
    assert np.abs(describe(-POINTS, -NORMALS, 0.3) - plain).max() > 0.1


def test_agreements_are_one_less_the_capped_loss():
    def costs(points, normals):
        arms = points - points[:, None]
        lines, cross = unit(arms), np.cross(normals[:, None], normals)
        angles = (
            (lines * normals[:, None]).sum(2),
            (lines * normals).sum(2),
            normals @ normals.T,
            (lines * cross).sum(2),
        )
        return np.linalg.norm(arms, axis=2), np.array(angles)

    noise = np.random.default_rng(2).normal(0, 0.03, (2, 500, 3))
    other = (POINTS + noise[0]) @ ROTATION, unit(NORMALS + noise[1]) @ ROTATION
    (a, alpha), (b, beta) = costs(POINTS, NORMALS), costs(*other)
    expected = np.maximum(1 - ((a - b) / 0.05) ** 2 - ((alpha - beta) ** 2).sum(0) / 0.4**2, 0) * (
        np.minimum(a, b) > 0.2
    )
    found = agreements(np.hstack([POINTS, NORMALS]), np.hstack(other), Limits(0.05, 0.4, 0.2))
    np.testing.assert_allclose(found.toarray(), expected + np.eye(500), atol=1e-3)


def test_local_agreements_are_those_between_neighbours():
    rng, limits, own = np.random.default_rng(3), Limits(0.05, 0.4, 0.0), np.hstack([POINTS, NORMALS])[:60]
    candidates = own[:, None] + rng.normal(0, 0.02, (60, 3, 6))
    weights = np.triu(rng.random((60, 60)) * (rng.random((60, 60)) < 0.3), 1).astype(np.float32)
    every = agreements(np.repeat(own, 3, axis=0), candidates.reshape(-1, 6), limits).toarray()
    triangle = every * np.kron(weights, np.ones((3, 3)))
    expected = triangle + triangle.T
    found, shares = LocalAgreements(own, candidates, csr_array(weights), limits, stretch=0.0), rng.random(180, "f")
    np.testing.assert_allclose([*map(found.times, np.eye(180))], expected, atol=2.1e-3)  # bytes
    found.under_loss(lambda difference: difference)
    triangle = (1 - np.sqrt(np.maximum(1 - every, 0))) * np.kron(weights, np.ones((3, 3)))
    np.testing.assert_allclose(found.times(shares), (triangle + triangle.T) @ shares, atol=0.05)


def test_alike_pairs_are_the_nearest_both_ways():
    own, theirs = (np.random.default_rng(count).random((count, 84), np.float32) for count in (300, 200))
    alike = np.stack([own @ theirs.T, own @ from_other_side(theirs).T])
    best = alike.max(0)
    pairs, sides = alike_pairs(own, theirs)
    assert set(map(tuple, pairs)) == {*enumerate(best.argmax(1)), *zip(best.argmax(0), range(200), strict=True)}
    np.testing.assert_array_equal(sides, 1 - 2 * alike.argmax(0)[tuple(pairs.T)])
