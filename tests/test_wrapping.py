"""`Match.positions`, `Match.wrapped` and blended values, from known partners."""

from dataclasses import replace

import igl
import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import gwkit
from assets.damage import cut, sample_surface
from assets.specimen import move_rigidly, true_partners
from gwkit.atlases.wrapping import MeanMesh
from gwkit.geometry.cleaning import clean
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.topology import area_vectors
from tests.matching.measures import dog, scaled
from tests.viewer.sheets import matched, sheet


def true_match(source, target, **settings):
    return replace(matched(source.shape, target.shape, true_partners(source, target)), settings=settings)


def gaps(points, mesh):
    return np.sqrt(igl.point_mesh_squared_distance(points, mesh.points, mesh.faces)[0])


def face_areas(shape):
    return np.linalg.norm(area_vectors(shape.points, shape.faces), axis=1)


def test_a_walk_over_a_sheet_finds_the_closest_point():
    mesh, points = sheet(), np.random.default_rng(0).uniform(-5, 30, (500, 3))
    walk = MeshWalk(mesh.points, mesh.faces)
    found = walk.positions(walk.closest(points, np.zeros(500, dtype=int)))
    np.testing.assert_allclose(np.linalg.norm(found - points, axis=1), gaps(points, mesh), atol=1e-9)


@pytest.mark.parametrize("most_nodes", [20_000, 1500])
def test_a_fine_mesh_lies_on_a_coarse_one_without_collapsing(most_nodes, monkeypatch):
    monkeypatch.setattr("gwkit.geometry.deform.wrapping._MOST_NODES", most_nodes)
    source, target = dog("standing", 3000), scaled(move_rigidly(dog("leaping", 1200)), 50)
    match = replace(true_match(source, target, scale=50), target_index=KDTree(target.rest).query(source.rest)[1])
    diagonal, wrapped = np.linalg.norm(np.ptp(target.shape.points, axis=0)), match.wrapped
    np.testing.assert_array_equal(wrapped.faces, source.shape.faces)
    assert gaps(wrapped.points, target.shape).max() < 0.002 * diagonal
    assert np.mean(face_areas(wrapped) < 0.1 * 50**2 * face_areas(source.shape)) < 0.005
    assert gaps(match.positions, target.shape).max() < 1e-9 * diagonal
    errors = [
        np.linalg.norm(match.to_source(target.rest, blend=blend) - source.rest, axis=1) for blend in (False, True)
    ]
    assert errors[1].mean() < 0.7 * errors[0].mean()
    assert np.linalg.norm(match.to_target(source.rest, blend=True) - target.rest, axis=1).mean() < 0.012


def test_a_region_without_partners_keeps_its_form_and_has_no_positions():
    source = dog("standing", 3000)
    match = true_match(source, move_rigidly(cut(dog("walking", 3000), keep=0.6)))
    assert np.isnan(match.positions[:, 0]).tolist() == (match.target_index < 0).tolist()
    assert np.quantile(np.abs(face_areas(match.wrapped) / face_areas(source.shape) - 1), 0.8) < 0.25


def test_a_cloud_is_bent_too_and_a_missing_point_stays_missing():
    source, target = sample_surface(dog("standing"), points=2000), dog("leaping", 3000)
    match = true_match(source, target)
    match.source.points[7], match.target_index[7] = np.nan, -1
    points = match.wrapped.points
    assert np.flatnonzero(np.isnan(points[:, 0])).tolist() == [7]
    assert gaps(np.delete(points, 7, axis=0), target.shape).max() < 0.005


def test_a_mirror_image_is_wrapped_with_its_outer_side_out():
    source = dog()
    image = gwkit.Shape(source.shape.points * [1, 1, -1], source.shape.faces[:, ::-1])
    wrapped = true_match(source, replace(source, shape=image), mirrored=True).wrapped
    np.testing.assert_allclose(wrapped.points, image.points, atol=1e-3)
    np.testing.assert_array_equal(wrapped.faces, image.faces)


def test_a_rigid_match_moves_the_source_and_blends_numbers_but_not_labels():
    source, shift = sheet(), np.eye(4)
    shift[:2, 3] = 0.4, 0.3
    match = matched(source, source, np.arange(400), shift)
    np.testing.assert_allclose(match.wrapped.points, source.points + shift[:3, 3])
    np.testing.assert_allclose(match.positions, np.minimum(match.wrapped.points, source.points.max(0)), atol=1e-12)
    assert set(match.to_source(np.arange(400) % 2 * 10, blend=True)) == {0, 10}
    assert match.to_source(np.full(400, "ear"), blend=True).tolist() == ["ear"] * 400


@pytest.mark.parametrize("dimension", [2, 5])
def test_points_that_cannot_be_bent_go_to_their_partners(dimension):
    source, target = (gwkit.Shape(each) for each in np.random.default_rng(0).random((2, 30, dimension)))
    match = matched(source, target, np.append(np.arange(29), -1))
    np.testing.assert_allclose(match.wrapped.points[:29], target.points[:29])
    assert np.isfinite(match.wrapped.points).all() and np.isnan(match.positions[29]).all()


def lumpy(points, amount=0.0):
    """A ball's points on a lopsided head, or on another individual's."""
    head = points * [50, 32, 24] * (1 + np.sin(3 * points[:, :1] + 2 * points[:, 1:2]) / 6)
    return head + amount * np.sin(head[:, [1, 2, 0]] / 18)


def with_ball(mesh, centre, radius):
    ball = trimesh.creation.icosphere(2, radius)
    faces = np.vstack([mesh.faces, ball.faces + len(mesh)])
    return gwkit.Shape(np.vstack([mesh.points, ball.vertices + centre]), faces)


@pytest.mark.parametrize("is_cloud", [False, True])
def test_an_eye_under_the_skin_follows_it_and_stays_round(is_cloud):
    ball, turn = trimesh.creation.icosphere(4), Rotation.random(random_state=0)
    skin, scan = lumpy(ball.vertices), turn.apply(lumpy(ball.vertices, 3))
    template = with_ball(gwkit.Shape(skin, ball.faces), 0.85 * skin[100], 4)
    target = gwkit.Shape(scan, None if is_cloud else ball.faces)
    eye = matched(template, target, KDTree(skin).query(template.points)[1]).wrapped.points[len(skin) :]
    radii = np.linalg.norm(eye - eye.mean(0), axis=1)
    assert np.ptp(radii) < 1e-6 and radii.mean() == pytest.approx(4, rel=0.15)
    assert np.linalg.norm(eye.mean(0) - 0.85 * scan[100]) < 1.5


def test_a_landmark_on_an_eye_moves_all_of_it():
    ball = trimesh.creation.icosphere(4)
    head = gwkit.Shape(lumpy(ball.vertices), ball.faces)
    template = with_ball(head, 0.85 * head.points[100], 4)
    partners, pupil = (
        KDTree(head.points).query(template.points)[1],
        KDTree(template.points[len(head) :]).query(head.points[100])[1],
    )
    eye = replace(matched(template, head, partners), landmarks=np.array([[len(head) + pupil, 100]])).wrapped.points[
        len(head) :
    ]
    np.testing.assert_allclose(eye[pupil], head.points[100])
    np.testing.assert_allclose(np.linalg.norm(eye - eye.mean(0), axis=1), 4, rtol=0.02)


def test_the_mean_of_an_atlas_carries_its_eyes_too():
    ball = trimesh.creation.icosphere(3)
    skin, scan = lumpy(ball.vertices), gwkit.Shape(lumpy(ball.vertices, 2), ball.faces)
    mean = with_ball(gwkit.Shape(skin, ball.faces), 0.85 * skin[100], 4)
    eye = MeanMesh(mean.points, mean.faces).wrapped(
        clean(scan), scan.points[KDTree(skin).query(mean.points)[1]], False
    )[len(skin) :]
    np.testing.assert_allclose(np.linalg.norm(eye - eye.mean(0), axis=1), 4, rtol=0.15)
    assert np.linalg.norm(eye.mean(0) - 0.85 * scan.points[100]) < 2


def test_a_piece_that_the_target_has_too_goes_to_its_own_partners():
    ball = trimesh.creation.icosphere(4)
    head = gwkit.Shape(lumpy(ball.vertices), ball.faces)
    template, target = with_ball(head, [0, 0, 40], 6), with_ball(head, [10, 0, 40], 6)
    wrapped = matched(template, target, np.arange(len(template))).wrapped
    assert np.linalg.norm(wrapped.points - target.points, axis=1)[len(head) :].mean() < 1


@pytest.mark.parametrize(("is_cloud", "most_nodes"), [(False, 20_000), (False, 1500), (True, 20_000)])
def test_the_surface_slides_through_its_landmarks_without_spikes(is_cloud, most_nodes, monkeypatch):
    monkeypatch.setattr("gwkit.geometry.deform.wrapping._MOST_NODES", most_nodes)
    ball = trimesh.creation.icosphere(4)
    source = gwkit.Shape(lumpy(ball.vertices), ball.faces)
    target = gwkit.Shape(lumpy(ball.vertices, 2), None if is_cloud else ball.faces)
    slid = Rotation.from_rotvec([0, 0, 0.13]).apply(ball.vertices[:12])  # by two edges
    pins = np.column_stack([np.arange(12), KDTree(ball.vertices).query(slid)[1]])
    wrapped = replace(matched(source, target, np.arange(len(source))), landmarks=pins).wrapped
    np.testing.assert_allclose(wrapped.points[:12], target.points[pins[:, 1]])
    ratios = face_areas(wrapped) / face_areas(source)
    around = ratios[(source.faces < 12).any(1)]
    assert around.min() > 0.5 and around.max() < 2.2 and np.mean(np.abs(np.log(ratios)) > np.log(2)) < 0.01
