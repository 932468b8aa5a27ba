"""Shapes that are rigid copies where they overlap: scans, cluttered clouds and exact copies."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist, pdist
from scipy.special import kl_div

import gwkit
from assets.damage import add_outliers, cut, partial_scan, sample_surface
from assets.specimen import move_rigidly
from gwkit import DoubtKind
from gwkit.errors import GwkitWarning, TooLargeError
from gwkit_plugins.backends.pot import PotBackend
from tests.matching.measures import assert_right, dog, kinds_of, match, moved_copy, scaled


@pytest.fixture(scope="module")
def cloud():
    return sample_surface(dog(), points=1500, seed=2)


@pytest.fixture(scope="module")
def cluttered():
    return move_rigidly(add_outliers(sample_surface(dog(), points=1500, seed=1)))


def overlapping_scans():
    views = (0, 1, 0.3), (0.3, 1, 1)
    return [partial_scan(dog(), direction=view, points=6000, seed=seed) for seed, view in enumerate(views)]


def overlapping_meshes():
    sides = (1, 0, 0.4), (-1, 0, 0.3)
    return [cut(dog(vertices=3000, seed=seed), keep=0.75, direction=side) for seed, side in enumerate(sides)]


@pytest.mark.parametrize("pair", [overlapping_scans, overlapping_meshes])
def test_overlapping_parts_give_the_motion_in_their_own_coordinates(pair):
    source, target = pair()
    far = np.array([4e5, 5e6, 100])
    moved = move_rigidly(target).shape
    result = match(source, gwkit.Shape(moved.points + far, moved.faces))
    assert_right(result, source, target, kept=0.85, rejected=0.7)
    carried = target.shape.points @ result.transform[:3, :3].T + result.transform[:3, 3]
    assert np.linalg.norm(carried - far - moved.points, axis=1).max() < 0.02


@pytest.mark.parametrize(("method", "parameter"), [("pgw", "lam"), ("mpgw", "mass"), ("ugw", "rho")])
def test_outliers_on_both_sides_are_left_out(method, parameter, cluttered, cloud):
    target = add_outliers(cloud, seed=4)
    result = match(cluttered, target, method=method)
    assert_right(result, cluttered, target)
    assert parameter in result.settings["parameters"]
    assert result.plan.sum(1)[np.isnan(cluttered.rest[:, 0])].sum() < 0.1 * result.plan.sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_is_that_of_the_final_transform(seed, cluttered):
    target = add_outliers(sample_surface(dog(), points=1500, seed=10 + seed), seed=4)
    result = match(cluttered, target)
    carried = cluttered.shape.points @ result.transform[:3, :3].T + result.transform[:3, 3]
    mass, gaps = result.plan.sum(), cdist(carried, target.shape.points)
    assert mass > 0.85 and (result.plan * gaps).sum() / mass < 0.03  # the points lie about 0.02 apart


def test_gw_matches_even_outliers(cluttered, cloud):
    result = match(cluttered, cloud, method="gw")
    assert_right(result, cluttered, cloud, rejected=0)
    assert result.matched_share == 1


def test_clouds_of_different_sizes(cluttered, cloud):
    result = match(cloud, scaled(cluttered, 3))
    assert_right(result, cloud, cluttered)
    assert result.settings["scale"] == pytest.approx(3, rel=0.02)


def test_a_cloud_against_a_mesh(cluttered):
    assert_right(match(cluttered, dog()), cluttered, dog())


@pytest.mark.parametrize(
    ("options", "loss"),
    [
        ({}, lambda a, b: (a - b) ** 2),
        ({"loss": "kl"}, lambda a, b: kl_div(a, b + 1e-18)),
        ({"loss": 1.5}, lambda a, b: abs(a - b) ** 1.5),
        ({"power": 2}, lambda a, b: (a**2 - b**2) ** 2),
    ],
    ids=["square", "kl", "exponent", "power"],
)
def test_the_value_is_the_plans_distortion_under_the_chosen_loss(options, loss, cloud):
    source = move_rigidly(sample_surface(dog(), points=1500, seed=1))
    result = match(source, cloud, method="gw", samples=60, **options)
    assert_right(result, source, cloud)
    rows, columns = result.plan.nonzero()
    size, masses = np.sqrt(3 * np.mean(pdist(cloud.shape.points) ** 2)), result.plan[rows, columns]
    a, b = (cdist(points, points) / size for points in (source.shape.points[rows], cloud.shape.points[columns]))
    assert result.value == pytest.approx(masses @ loss(a, b) @ masses, rel=0.03)


def test_the_chosen_backend_does_the_arithmetic(cluttered, cloud, monkeypatch):
    calls, transport = [], PotBackend.transport
    monkeypatch.setattr(PotBackend, "transport", lambda *arguments: calls.append(1) or transport(*arguments))
    assert_right(match(cluttered, cloud, samples=60, backend="pot"), cluttered, cloud)
    assert calls


def test_entropy_blurs_the_plan(cluttered, cloud):
    sharp, blurred = (match(cluttered, cloud, samples=60, eps=eps) for eps in (0, 1e-3))
    assert_right(blurred, cluttered, cloud)
    assert sharp.plan.nnz <= 120 < blurred.plan.nnz / 3


@pytest.mark.slow
def test_the_polish_sharpens_the_transform():
    clouds = [sample_surface(dog(), points=20_000, noise=0.003, seed=seed) for seed in range(1, 7)]
    rough, fine = (
        [np.abs(match(*clouds[at : at + 2], refine=refine).transform - np.eye(4)).max() for at in (0, 2, 4)]
        for refine in (False, True)
    )
    assert np.mean(fine) < 0.7 * np.mean(rough)


def test_a_given_scale_is_not_changed(cluttered, cloud):
    free, given = (match(cloud, scaled(cluttered, 1.02), scale=scale).settings["scale"] for scale in (None, 1))
    assert (free, given) == (pytest.approx(1.02, abs=0.005), pytest.approx(1))


def test_no_rigid_bends_even_a_copy():
    copy, place = moved_copy(dog().shape.points, dog().shape.faces)
    result = match(dog(), copy, rigid=False)
    assert result.transform is None
    assert np.mean(result.target_index == place) > 0.9


def test_rigid_is_refused_without_coordinates_or_a_truth_value():
    points = np.random.default_rng(0).random((20, 3))
    with pytest.raises(gwkit.InputError, match="rigid needs coordinates"):
        match(cdist(points, points), points, rigid=True)
    with pytest.raises(gwkit.InputError, match="rigid is 'no'"):
        match(points, points, rigid="no")


def test_mass_and_lam_limit_what_is_matched(cluttered, cloud):
    assert match(cloud, cluttered, mass=0.5).matched_share == pytest.approx(0.5, abs=0.03)
    assert 0.05 < match(cloud, cluttered, lam=0.008).matched_share < 0.6


def test_too_many_samples_are_refused():
    points = np.random.default_rng(0).random((80_000, 3))
    with pytest.raises(TooLargeError, match="memory"):
        match(points, points**3, metric="geodesic", samples=80_000)


def test_a_seed_gives_one_result(cluttered, cloud):
    first, second = (match(cluttered, cloud, seed=3) for _ in range(2))
    np.testing.assert_array_equal(first.target_index, second.target_index)
    np.testing.assert_array_equal(first.confidence, second.confidence)


@pytest.mark.parametrize("size", [(1, 3), (3, 2), (5, 3), (10, 4), (30, 1), (300, 2), (300, 4)], ids=str)
def test_a_copy_of_a_cloud_gives_the_permutation(size):
    points = np.random.default_rng(1).random(size)
    copy, place = moved_copy(points)
    np.testing.assert_array_equal(match(points, copy).target_index, place)


def test_a_copy_is_found_in_a_volume_of_other_points():
    rng = np.random.default_rng(0)
    points = rng.random((1500, 3))
    copy, place = moved_copy(np.vstack([points, rng.normal(size=(300, 3))]))
    np.testing.assert_array_equal(match(points, copy).target_index, place[:1500])


def test_a_copy_of_a_mesh_gives_the_permutation():
    copy, place = moved_copy(dog().shape.points, dog().shape.faces)
    result = match(dog(), copy)
    np.testing.assert_array_equal(result.target_index, place)
    assert not result.doubts


def test_a_plane_cloud_against_its_copy_in_space():
    points = np.random.default_rng(0).random((200, 2)) ** 2
    copy, place = moved_copy(np.pad(points, ((0, 0), (0, 1))))
    np.testing.assert_array_equal(match(points, copy).target_index, place)


def test_a_mirrored_plane_cloud_is_never_matched_in_silence():
    points = np.random.default_rng(0).random((40, 2)) * [2, 1]
    allowed, forbidden = (match(points, points * [-1, 1], allow_mirror=allow) for allow in (True, False))
    np.testing.assert_array_equal(allowed.target_index, np.arange(40))
    assert allowed.settings["mirrored"] and not allowed.doubts
    assert forbidden.settings["mirrored"] and DoubtKind.MIRROR in kinds_of(forbidden)


def test_a_few_noisy_points_are_not_aligned_by_chance():
    rng = np.random.default_rng(0)
    points = rng.random((7, 3))
    copy, place = moved_copy(points + rng.normal(0, 0.03, points.shape))
    np.testing.assert_array_equal(match(points, copy).target_index, place)


def test_one_point_matches_one_of_several():
    several = np.random.default_rng(0).random((5, 3))
    assert match(np.ones((4, 3)), several).matched_share == 1
    assert match(several, np.ones((1, 3))).matched_share == 0.2


@pytest.mark.parametrize("solid", [trimesh.creation.box([1, 2, 3]), trimesh.creation.cylinder(1, 3)])
def test_a_symmetric_shape_is_doubted(solid):
    with pytest.warns(GwkitWarning, match="symmetric"):
        result = gwkit.match(solid, moved_copy(solid.vertices, solid.faces)[0], threads=1)
    assert kinds_of(result) == (DoubtKind.RIVAL,)


def test_landmarks_choose_between_symmetric_answers():
    box = trimesh.creation.box([1, 2, 3])
    half_turn = np.linalg.norm(box.vertices[:, None] * [-1, -1, 1] - box.vertices, axis=2).argmin(1)
    result = match(box, box, landmarks=[(0, half_turn[0])])
    np.testing.assert_array_equal(result.target_index, half_turn)
    assert not result.doubts
