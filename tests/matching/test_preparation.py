"""The first stage, and the hypotheses that are made from it."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from assets.damage import add_outliers, cut, sample_surface
from assets.specimen import true_partners
from gwkit.matching.proposers import rigid_scales as rigid
from gwkit.matching.proposers.nonrigid_scales import tiers
from tests.matching.measures import biped, likeliest_pair, prepared, scaled

VOLUME = np.random.default_rng(0).random((300, 3))


def test_the_metric_follows_the_shapes():
    cloud = sample_surface(biped())
    assert prepared(biped(), biped()).metric == "geodesic"
    assert prepared(cloud, biped()).metric == "geodesic"
    assert prepared(VOLUME, biped()).metric == "euclidean"
    assert prepared(biped(), biped(), metric="euclidean").metric == "euclidean"
    assert prepared(cdist(VOLUME, VOLUME), VOLUME).metric == "precomputed"


def test_outliers_stay_only_for_a_method_that_matches_everything():
    cloud = add_outliers(sample_surface(biped(), points=2000), clumped=0)
    kept = prepared(cloud, biped()).inliers.source.new_index >= 0
    assert kept[:2000].mean() > 0.98 and kept[2000:].mean() < 1 / 3
    assert (prepared(cloud, biped(), "gw").inliers.source.new_index >= 0).all()


def scales(tier):
    return [each.scale for each in tier if not each.mirrored]


@pytest.mark.parametrize("swapped", [False, True])
def test_a_part_is_first_taken_to_be_in_the_same_unit(swapped):
    shapes = [cut(biped(), keep=0.6, direction=(0, 1, 0)), biped("waving")]
    pair = likeliest_pair(*shapes[:: -1 if swapped else 1])
    assert (pair.hypothesis.swapped, pair.whole, pair.hypothesis.scale) == (swapped, False, 1)
    assert (pair.moving.area, pair.fixed.area) == pytest.approx((0.6, 1), abs=0.03)


def test_a_part_may_be_of_a_smaller_or_a_larger_individual():
    found = tiers(prepared(cut(biped(), keep=0.4, direction=(0, 1, 0)), biped("waving")))
    assert sorted(scales(found.individuals)) == pytest.approx([0.72, 0.85, 1.18, 1.39], abs=0.01)


def test_closed_shapes_are_first_taken_to_be_of_one_size():
    found = tiers(prepared(biped(), scaled(biped("waving"), 2)))
    assert [scales(tier) for tier in found] == [[pytest.approx(2, rel=0.02)], [], [], [1]]


def test_landmarks_give_the_scale():
    part, whole = cut(biped(), keep=0.4, direction=(0, 1, 0)), biped("waving")
    known = np.column_stack([np.arange(len(part.rest)), true_partners(part, whole)])[::60]
    assert scales(tiers(prepared(scaled(part, 50), whole, known=known)).likeliest) == [pytest.approx(0.02, rel=0.05)]


def test_the_mirror_image_is_always_a_hypothesis():
    assert [each.mirrored for each in tiers(prepared(biped(), biped())).likeliest] == [False, True]


def test_closed_meshes_of_other_proportions_are_no_rigid_copies_unless_told():
    shapes = biped(), biped("striding")
    assert rigid.likeliest(prepared(*shapes)) == []
    assert rigid.likeliest(prepared(*shapes, rigid=True)) != []
    assert rigid.likeliest(prepared(biped(), biped(), rigid=False)) == []
