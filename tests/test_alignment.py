"""Several scans into one frame."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gwkit
from assets.damage import partial_scan
from gwkit.alignment.pose_graph import Link, consistent_links, poses
from gwkit.geometry.transforms import apply, homogeneous
from tests.matching.measures import dog

POINTS = np.random.default_rng(0).normal(size=(20, 3))


def pose(seed):
    return homogeneous(Rotation.random(random_state=seed).as_matrix(), np.random.default_rng(seed).normal(size=3))


def link(source, target, weight=1.0, sure=True, error=None):
    transform = np.linalg.inv(pose(target)) @ pose(source) @ (np.eye(4) if error is None else error)
    return Link(source, target, transform, POINTS, 1.0, weight, sure)


def test_a_loop_outvotes_a_wrong_link_that_looks_best():
    links = [link(scan, (scan + 1) % 5) for scan in range(5)] + [link(0, 2, 1.5, error=pose(9))]
    used = consistent_links(links, 5)
    assert len(used) == 5
    for scan, found in poses(used, 5).items():
        np.testing.assert_allclose(found, np.linalg.inv(pose(0)) @ pose(scan), atol=1e-9)


def test_a_doubtful_link_counts_only_in_a_loop():
    links = [link(0, 1), link(1, 2, sure=False), link(2, 0, sure=False), link(3, 2, sure=False)]
    assert sorted(poses(consistent_links(links, 4), 4)) == [0, 1, 2]


def test_the_error_of_a_loop_is_spread_over_its_links():
    links = [link(0, 1), link(1, 2), link(2, 3), link(3, 0, error=homogeneous(np.eye(3), np.array([0.02, 0, 0])))]
    found = poses(consistent_links(links, 4), 4)
    gaps = [apply(found[each.source], POINTS) - apply(found[each.target] @ each.transform, POINTS) for each in links]
    assert np.linalg.norm(gaps, axis=2).mean(1).max() < 0.01


def test_scans_merge_and_a_stranger_is_named(command, tmp_path):
    views = [
        partial_scan(dog(vertices=3000), direction=(x, 0.3, 1), points=9000, seed=at) for at, x in enumerate((1, -1, 0))
    ]
    clouds = [apply(pose(at), view.shape.points) for at, view in enumerate(views)]
    clouds.insert(1, np.random.default_rng(0).random((500, 3)))
    paths = [tmp_path / f"{name}.ply" for name in ("left", "stranger", "right", "middle")]
    for points, path in zip(clouds, paths, strict=True):
        gwkit.save(gwkit.Shape(points), path)
    outcome = command("align", *paths, "-o", tmp_path / "all.ply", "--json")
    assert outcome.status == 0 and "stranger.ply: not placed" in outcome.stderr
    assert json.loads(outcome.stdout)["transforms"][1] is None and not (tmp_path / "all.stranger.txt").exists()
    expected = apply(pose(0), np.vstack([view.shape.points for view in views]))
    np.testing.assert_allclose(gwkit.load(tmp_path / "all.ply").points, expected, atol=0.01)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "all.right.txt"), pose(0) @ np.linalg.inv(pose(1)), atol=0.01)


@pytest.mark.parametrize("scans", [[], [POINTS], 3, [POINTS, POINTS[:, :2]]])
def test_what_cannot_be_aligned_is_refused(scans):
    with pytest.raises(gwkit.InputError):
        gwkit.align(scans)
