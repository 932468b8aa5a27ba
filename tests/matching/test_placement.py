"""Where the files lie, as evidence and as `init`."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

import gwkit
from assets.changes import dented, wedge
from assets.dog import DOG
from assets.skinning import bend
from assets.specimen import move_rigidly
from gwkit import DoubtKind, Shape
from gwkit.errors import OptionError
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.matching import pipeline
from gwkit.matching.prior import chance_of_staying
from gwkit.matching.proposers import breaks, given
from tests.matching.measures import ROTATION, assert_right, biped, dog, kinds_of, match

NUT = trimesh.creation.annulus(5, 10, 6, sections=6)


def turn(*degrees):
    return homogeneous(Rotation.from_rotvec(degrees, degrees=True).as_matrix(), np.zeros(3))


def scanned(mesh, seed=0):
    return trimesh.sample.sample_surface(mesh, 3000, seed=seed)[0] + np.random.default_rng(seed).normal(
        0, 0.02, (3000, 3)
    )


@pytest.fixture(autouse=True)
def without_placement():
    """Replaces the fixture that withholds it."""


@pytest.fixture
def proposed(monkeypatch):
    """The proposers that have had a turn."""
    found, rounds = set(), pipeline.rounds
    monkeypatch.setattr(pipeline, "rounds", lambda search: (found.add(each.propose) for each in rounds(search)))
    return found


@pytest.mark.parametrize("axes", [(1, 1, 1), (3, 1, 0.5), (1, 1, 0)])
def test_the_chance_of_staying_is_that_of_random_turns(axes):
    points = np.random.default_rng(0).normal(size=(50, 3)) * axes
    points -= points.mean(0)
    moved = points @ Rotation.random(40_000, random_state=0).as_matrix()
    hundredth = np.argsort(((moved - points) ** 2).sum((1, 2)))[400]
    assert chance_of_staying(points, moved[hundredth]) == pytest.approx(0.01, rel=0.25)


@pytest.mark.parametrize("sixths", [0, 1, 3])
def test_of_six_turns_that_fit_the_nearest_wins(sixths):
    off = turn(2, 0, 3) @ turn(0, 0, 60 * sixths)
    found = match(apply(off, scanned(NUT, sixths)), NUT)
    assert found.transform @ off == pytest.approx(turn(0, 0, 60 * sixths), abs=0.01) and not found.doubts


@pytest.mark.slow
def test_a_nut_that_lies_anyhow_is_still_in_doubt():
    assert kinds_of(match(apply(turn(50, 20, 27), scanned(NUT)), NUT)) == (DoubtKind.RIVAL,)


@pytest.mark.parametrize("is_tube", [True, False])
def test_nothing_slides_along_a_tube_or_a_plane(is_tube):
    def stretch(start, end, seed):
        rng = np.random.default_rng(seed)
        angles, along = rng.uniform([0, start], [2 * np.pi, end], (3000, 2)).T
        across = (np.cos(angles), np.sin(angles)) if is_tube else (angles / 2, 0 * angles)
        return np.column_stack([*across, along]) + rng.normal(0, 0.004, (3000, 3))

    source = stretch(5, 12, 0)
    found = match(apply(turn(0.3, 0, 0), source) + np.array([0, 0.05, 0]), stretch(0, 10, 1))
    assert np.linalg.norm(found.wrapped.points - source, axis=1).mean() < 0.1


def test_a_placed_pair_that_fits_is_not_searched(proposed):
    source, target = dog("standing"), dog("walking", seed=1)
    assert_right(match(source, target), source, target)
    assert {each.__module__ for each in proposed} - {breaks.__name__} == {given.__name__}


def test_a_placement_that_is_wrong_loses_to_the_fit():
    source, target = dog("standing"), dog("walking", seed=1)
    nose_to_tail = replace(source.shape, points=source.shape.points * [-1, 1, -1])
    assert_right(match(nose_to_tail, target), source, target)


def test_a_fit_that_has_wandered_from_the_placement_does_not_end_the_search():
    source, target = biped("waving"), move_rigidly(biped("striding", 1400))
    assert_right(match(source, target), source, target)


def test_meshes_with_the_same_faces_keep_their_numbering():
    source = dog().shape
    found = match(source, replace(source, points=bend(source.points, DOG.skeleton, DOG.poses["bowing"]) @ ROTATION))
    assert found.target_index.tolist() == [*range(len(source))] and not found.doubts


def test_two_grids_of_one_terrain_do_not():
    from scipy.spatial import Delaunay

    flat = np.mgrid[:40, :40].reshape(2, -1).T
    waves, faces = np.random.default_rng(0).normal(0, 0.3, (2, 8)), Delaunay(flat).simplices
    source, target = (
        Shape(np.column_stack([flat, np.sin((flat + shift * np.eye(2)[0]) @ waves).sum(1)]), faces) for shift in (7, 0)
    )
    assert np.mean(match(source, target).target_index[: 33 * 40] == np.arange(7 * 40, 1600)) > 0.95


def test_init_insists_on_a_matrix_or_a_match(proposed, tmp_path):
    points, start = scanned(NUT), turn(0, 0, 118)
    first = match(points, NUT, init=start.round(3))
    np.savetxt(tmp_path / "matrix.txt", start)
    gwkit.save_match(first, tmp_path / "match.npz")
    for found in first, *(match(points, NUT, init=each) for each in (first, *tmp_path.iterdir())):
        assert found.transform == pytest.approx(turn(0, 0, 120), abs=0.01)
    assert {each.__module__ for each in proposed} - {breaks.__name__} == {given.__name__}


def test_init_brings_its_scale_and_its_hand():
    true = np.diag([-25.4, 25.4, 25.4, 1]) @ turn(30, 60, 0)
    found = match(apply(np.linalg.inv(true), dented(wedge(), 3000)[0]), wedge(), init=turn(3, 0, 0) @ true)
    assert found.transform == pytest.approx(true, abs=0.05) and not found.doubts


def test_an_earlier_match_that_bends_is_a_start_also_between_distance_matrices():
    source, target = dog("standing"), dog("leaping", seed=1)
    true = KDTree(target.rest).query(source.rest)[1]
    rough = np.where(np.arange(1200) % 3, KDTree(target.rest).query(source.rest + 0.03)[1], -1)
    earlier = gwkit.Match(source.shape, target.shape, rough, np.ones(1200), np.zeros(1200), 0.0, {})
    assert_right(
        match(replace(source.shape, points=source.shape.points @ ROTATION), target, init=earlier), source, target
    )
    # Distances alone cannot tell left from right.
    found = match(*(cdist(each.rest, each.rest) for each in (source, target)), init=earlier)
    assert np.linalg.norm(target.rest[found.target_index] - target.rest[true], axis=1).mean() < 0.05


def test_a_garment_takes_its_values_from_the_body_under_it():
    body = dog().shape
    on_trunk = np.abs(body.points[:, :2] - [0, 0.65]).max(1) < 0.22
    coat = replace(
        body, points=body.points + 0.03 * trimesh.Trimesh(body.points, body.faces, process=False).vertex_normals
    )
    coat = replace(coat, points=coat.points * [1, 1, 1.3]).only_vertices(on_trunk)
    taken = gwkit.transfer(match(body, coat, init="placed")).values(body.points)
    assert np.linalg.norm(taken - coat.points, axis=1).mean() < 2 * KDTree(body.points).query(coat.points)[0].mean()


def test_align_refines_from_its_init():
    points = scanned(NUT), scanned(NUT, 1)
    earlier = match(*points, init=turn(0, 0, -120))
    for init, degrees in ("placed", 0), (turn(0, 0, 58), 60), ([np.eye(4), turn(0, 0, 62)], 60), (earlier, 120):
        assert gwkit.align(points, init=init).transforms[1] == pytest.approx(turn(0, 0, degrees), abs=0.02)


def test_the_residual_and_the_positions_are_exact_on_a_thin_wall():
    tube = trimesh.creation.annulus(19, 20, 120, sections=64)
    points, faces = trimesh.sample.sample_surface(tube, 4000, seed=0)
    found = match(points + tube.face_normals[faces] * np.random.default_rng(0).normal(0, 0.003, (4000, 1)), tube)
    assert found.rms_residual == pytest.approx(0.003, rel=0.1)
    assert np.linalg.norm(found.positions - found.wrapped.points, axis=1).max() < 0.02


@pytest.mark.parametrize(
    ("init", "words"),
    [
        ("place", "give 'placed'"),
        (np.eye(3), "give 4 x 4"),
        (np.ones((3, 4)), "no square matrix"),
        (homogeneous(np.eye(3), np.ones(3)).T, "transpose it"),
        (np.diag([1, 2, 1, 1]), "stretches or shears"),
        (gwkit.Match(*[Shape(np.eye(3))] * 2, np.arange(3), np.ones(3), np.ones(3), 0.0, {}), "3 and 3 vertices"),
    ],
)
def test_a_bad_init_is_named(init, words):
    with pytest.raises(OptionError, match=words):
        match(NUT, NUT, init=init)
