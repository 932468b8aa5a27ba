"""Shapes that bend: wholes, parts and mirror images."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from assets.damage import cut, punch_holes, sample_surface
from assets.specimen import move_rigidly, true_partners
from gwkit import DoubtKind
from tests.matching.measures import CLOSE, assert_right, biped, dog, errors, kinds_of, match, scaled


@pytest.fixture(scope="module")
def leaping():
    return move_rigidly(dog("leaping", 1400))


@pytest.fixture(scope="module")
def part():
    return cut(dog(), direction=(1, 0, 0.4))


@pytest.fixture(scope="module")
def posed(leaping):
    return match(dog(), leaping)


def test_two_poses_match_without_a_doubt(posed, leaping):
    assert_right(posed, dog(), leaping)
    assert (posed.settings["relation"], posed.transform, posed.doubts) == ("whole", None, ())


def test_confidence_predicts_the_error(leaping):
    rough = [match(dog(), leaping, refine=False, samples=100, seed=seed) for seed in range(2)]
    by_confidence = np.array([errors(each, dog(), leaping)[np.argsort(each.confidence)] for each in rough])
    assert np.nanmean(by_confidence[:, :300]) > 1.2 * np.nanmean(by_confidence[:, -300:])


def test_units_do_not_matter(leaping):
    result = match(scaled(dog(), 1e-9), scaled(leaping, 1e9))
    assert_right(result, dog(), leaping)
    assert result.settings["scale"] == pytest.approx(1e18, rel=0.05)


def test_a_part_finds_its_place(part, leaping):
    result = match(part, leaping)
    assert_right(result, part, leaping)
    assert result.settings["relation"] == "part"


def test_the_rest_of_a_whole_is_unmatched(part, leaping):
    assert_right(match(leaping, part), leaping, part)


def test_a_part_in_another_unit(part, leaping):
    result = match(scaled(part, 100), leaping)
    assert_right(result, part, leaping)
    assert result.settings["scale"] == pytest.approx(0.01, rel=0.1)


def test_holes(leaping):
    holed = punch_holes(dog())
    assert_right(match(holed, leaping), holed, leaping)


def test_posed_clouds(leaping):
    source, target = sample_surface(dog()), sample_surface(leaping, seed=1)
    assert_right(match(source, target), source, target, error=2 * CLOSE, kept=0.9)


def test_a_mirror_image_is_matched_only_when_allowed(leaping):
    mirrored = scaled(leaping, [1, -1, 1])
    # The dog at rest is symmetric, so the proper match to a mirror image takes each point to its other side.
    assert np.nanmean(errors(match(dog(), mirrored), dog(), mirrored)) > 5 * CLOSE
    result = match(leaping, mirrored, allow_mirror=True)
    np.testing.assert_array_equal(result.target_index, np.arange(len(leaping.shape)))
    assert result.settings["mirrored"]


def test_a_biped_keeps_its_front_and_its_left():
    source, target = biped("waving"), move_rigidly(biped("striding", 1400))
    result = match(source, target)
    assert_right(result, source, target)
    assert not result.doubts


def test_the_plan_joins_true_partners_whichever_shape_is_larger(part, leaping):
    for source, target in (part, leaping), (leaping, part):
        plan = match(source, target).plan
        rows, columns = plan.nonzero()
        assert plan.shape == (len(source.shape), len(target.shape))
        assert plan.sum() == pytest.approx(0.55, abs=0.05)  # the part's share of the area
        gaps = np.linalg.norm(source.rest[rows] - target.rest[columns], axis=1)
        assert np.average(gaps, weights=plan[rows, columns]) < 3 * CLOSE


def test_gw_moves_all_of_a_part_where_pgw_may_leave_some_out(part, leaping):
    assert_right(match(dog(), leaping, method="gw", samples=150), dog(), leaping)
    plan = match(part, leaping, method="gw", samples=100, rigid=False).plan
    assert plan.sum() == pytest.approx(1)
    moved = plan.sum(1)[plan.sum(1) > 0]
    np.testing.assert_allclose(moved, 1 / len(moved))


@pytest.mark.parametrize("samples", [4, 24])
def test_a_plan_on_few_samples_is_still_fitted(leaping, samples):
    assert_right(match(dog(), leaping, samples=samples), dog(), leaping, error=2 * CLOSE)


def test_lam_and_the_loss_change_the_problem_on_the_same_nodes(leaping):
    strict, lax, absolute = (
        match(dog(), leaping, **options) for options in ({"lam": 0.002}, {"lam": 0.5}, {"lam": 0.5, "loss": 1})
    )
    assert lax.settings["parameters"]["lam"] > 2 * strict.settings["parameters"]["lam"]
    assert absolute.settings["parameters"]["lam"] == pytest.approx((lax.settings["parameters"]["lam"] / 2) ** 0.5, 0.01)
    assert lax.settings["samples"] == absolute.settings["samples"] > 1000
    assert_right(absolute, dog(), leaping)


def test_mpgw_moves_exactly_the_mass_that_it_is_given(leaping):
    result = match(dog(), leaping, method="mpgw", samples=150, mass=0.9)
    assert_right(result, dog(), leaping, kept=0.85)
    assert result.plan.sum() == pytest.approx(0.9)


def test_ugw_gives_a_blurred_plan(leaping):
    result = match(dog(), leaping, method="ugw", samples=150)
    assert_right(result, dog(), leaping)
    assert result.plan.nnz > 10 * 150  # an exact plan has fewer than 2 x 150 entries


@pytest.mark.parametrize("options", [{}, {"pgw.lam": 0.0032}], ids=["grown", "not grown"])
def test_the_polish_lowers_the_error(leaping, options):
    rough, fine = (match(dog(), leaping, refine=refine, **options) for refine in (False, True))
    least = KDTree(leaping.rest).query(dog().rest)[0].mean()  # of the best vertex that there is
    assert np.nanmean(errors(fine, dog(), leaping)) - least < 0.8 * (np.nanmean(errors(rough, dog(), leaping)) - least)


def test_rigid_gives_a_transform_and_a_doubt_even_between_poses(leaping):
    result = match(dog(), leaping, rigid=True)
    np.testing.assert_allclose(result.transform[:3, :3] @ result.transform[:3, :3].T, np.eye(3), atol=1e-9)
    assert DoubtKind.POOR_FIT in kinds_of(result)


def test_soft_marginals_do_not_spread_a_part_over_the_whole(part, leaping):
    result = match(part, leaping, method="ugw")
    assert_right(result, part, leaping)
    assert not result.doubts
    assert result.settings["parameters"].keys() == {"rho", "eps"}


def test_a_wrong_or_empty_landmark_does_no_harm(leaping):
    truth = true_partners(dog(), leaping)
    pairs = np.column_stack([np.arange(8), truth[:8]])
    paw = dog().rest[:, 2].argmax()
    other_side = np.linalg.norm(leaping.rest - dog().rest[paw] * [1, 1, -1], axis=1).argmin()
    result = match(dog(), leaping, landmarks=[*pairs, (paw, other_side), (9, -1)])
    assert_right(result, dog(), leaping)
    np.testing.assert_array_equal(result.target_index[:8], truth[:8])
    (doubt,) = result.doubts
    assert doubt.endswith(f"vertices {paw}")


def test_unrelated_shapes_are_doubted(posed):
    result = match(dog(), trimesh.creation.torus(1, 0.3), samples=100)
    assert DoubtKind.POOR_FIT in kinds_of(result)
    assert result.confidence.mean() < 0.3 * posed.confidence.mean()
