"""Several scans into one frame."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import special_ortho_group

import gwkit
from assets import hall
from assets.damage import cut, partial_scan
from gwkit.alignment import doubts, refinement, whole
from gwkit.alignment.job import Edge, Job, between
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.matching.inputs import read_side
from gwkit.matching.options import Options
from gwkit.solvers.method import Method
from tests.matching.measures import dog

POINTS = np.random.default_rng(0).normal(size=(20, 3))


def pose(seed):
    return homogeneous(Rotation.random(random_state=seed).as_matrix(), np.random.default_rng(seed).normal(size=3))


def shift(x, y, z):
    return homogeneous(np.eye(3), np.array([x, y, z], dtype=float))


@pytest.fixture(scope="module")
def ring():
    """A job of eight scans in a loop, and their true poses."""
    options = Options(rigid=True, scale=1.0)
    sides = [read_side(points[::4], None, "scan", options) for points in hall.scans(8)]
    job = Job(sides, Method.named("pgw", "numba", "square", {}), options, np.tile(np.eye(4), (8, 1, 1)), insists=False)
    return job, {scan: np.linalg.inv(job.to_cleaned(scan)) for scan in range(8)}


def true_edge(poses, source, target, odds=0.0):
    return Edge(source, target, between(poses, source, target), odds)


def worst_miss(job, found, true):
    gaps = (apply(between(found, scan, 0) - between(true, scan, 0), job.clouds[scan].node_points) for scan in true)
    return max(np.linalg.norm(each, axis=1).mean() for each in gaps)


@pytest.mark.slow
def test_a_loop_takes_a_search_for_each_scan_and_is_closed(monkeypatch):
    scans, searched, search = [points[::4] for points in hall.scans(10)], [], Job.searched
    monkeypatch.setattr(Job, "searched", lambda *given: searched.append(given) or search(*given))
    result = gwkit.align([apply(pose(at), points) for at, points in enumerate(scans)])
    assert len(searched) < 15 and not result.doubtful
    for at, points in enumerate(scans):
        assert np.abs(result.moved(at).points - apply(pose(0), points)).max() < 0.02
    links = {(link.first, link.second): link for link in result.links}
    for first, second in [(at, at + 1) for at in range(9)] + [(0, 9)]:
        centre = (scans[second].min(0) + scans[second].max(0)) / 2
        shared = np.mean(np.linalg.norm((scans[first] - centre)[:, :2], axis=1) < 2)
        assert links[first, second].overlap == pytest.approx(shared, abs=0.12)
        assert 0.004 < links[first, second].residual < 0.02


def test_drift_is_spread_round_a_loop_and_then_removed(ring):
    job, true = ring
    edges = [true_edge(true, scan, (scan + 1) % 8) for scan in range(8)]
    drifted = {scan: shift(0.04 * scan, 0, 0.02 * scan) @ true[scan] for scan in true}
    assert worst_miss(job, refinement.with_loops_closed(job, drifted, edges), true) < 1e-6
    nudged = {scan: shift(*np.random.default_rng(scan).normal(0, 0.01, 3)) @ true[scan] for scan in true}
    assert worst_miss(job, refinement.on_points(job, nudged, edges), true) < 0.008 < worst_miss(job, nudged, true) / 2


def test_a_loop_outvotes_a_doubtful_link(ring):
    job, true = ring
    edges = [true_edge(true, scan, (scan + 1) % 8) for scan in range(8)]
    wrong = Edge(2, 0, shift(0.8, 0, 0) @ between(true, 2, 0), 1.0)
    assert worst_miss(job, refinement.with_loops_closed(job, true, [*edges, wrong]), true) < 0.02


def test_a_scan_that_cuts_through_the_others_is_found(ring):
    job, true = ring
    assert doubts.contradicted(job, true) == []
    assert doubts.contradicted(job, true | {3: shift(0.3, 0.2, 0) @ true[3]}) == [3]


def test_the_ends_of_a_chain_show_most_that_no_other_does(ring):
    job, true = ring
    first, *inner, last = whole.own_space(job, {scan: true[scan] for scan in range(4)})
    assert min(first, last) > 2 * max(inner)


def test_a_group_that_hangs_on_a_weak_link_is_found(ring):
    job, true = ring
    chain = [true_edge(true, scan, scan + 1, odds=0.5 * (scan == 5)) for scan in range(7)]
    assert doubts.weakly_tied(job, true, chain) == [[6, 7]]
    assert doubts.weakly_tied(job, true, [*chain, true_edge(true, 7, 0)]) == []


@pytest.mark.parametrize("dimension", [2, 5, 20])
def test_points_in_other_dimensions_are_aligned(dimension):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(300, dimension)) * 0.7 ** np.arange(dimension)
    turns = [special_ortho_group.rvs(dimension, random_state=at) for at in range(3)]
    result = gwkit.align([points @ turn + at for at, turn in enumerate(turns)])
    np.testing.assert_allclose(result.merged.points, np.tile(points @ turns[0], (3, 1)), atol=1e-6)
    assert all(link.overlap > 0.9 and link.residual < 1e-6 for link in result.links)


def test_meshes_keep_their_faces_and_a_second_run_ignores_the_first(command, tmp_path):
    parts = [cut(dog(vertices=3000), keep=0.7, direction=way).shape for way in np.eye(3)]
    for at, part in enumerate(parts):
        colors = np.tile(np.eye(3)[at], (len(part), 1))
        gwkit.save(gwkit.Shape(apply(pose(at), part.points), part.faces, colors), tmp_path / f"{at}.ply")
    assert "overlap" in command("align", tmp_path, "-o", tmp_path / "first.ply").stdout
    outcome = command("align", tmp_path, "-o", tmp_path / "second.ply", "--json")
    assert json.loads(outcome.stdout)["scans"] == [str(tmp_path / f"{at}.ply") for at in range(3)]
    assert not outcome.stderr
    moved, merged = gwkit.load(tmp_path / "second.2.ply"), gwkit.load(tmp_path / "second.ply")
    np.testing.assert_allclose(moved.points, apply(pose(0), parts[2].points), atol=0.005)
    assert np.array_equal(moved.faces, parts[2].faces) and np.allclose(moved.colors, [0, 0, 1])
    corners = np.vstack([apply(pose(0), part.points)[part.faces] for part in parts])
    np.testing.assert_allclose(merged.points[merged.faces], corners, atol=0.005)


def test_merging_drops_the_faces_of_a_vertex_with_no_position():
    holed = gwkit.Shape([[0, 0, 0], [np.nan] * 3, [1, 0, 0], [0, 1, 0]], [[0, 1, 2], [0, 2, 3]])
    merged = gwkit.Alignment((holed, holed), [np.eye(4), shift(0, 0, 1)], ((0, 1),)).merged
    assert len(merged) == 6 and merged.faces.tolist() == [[0, 1, 2], [3, 4, 5]]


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
