"""The first stage, and the hypotheses that are made from it."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from assets.damage import add_outliers, cut, sample_surface
from gwkit.matching.bending import hypotheses as scale
from gwkit.matching.rigid import hypotheses as rigid
from tests.matching.measures import biped, prepared, scaled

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


@pytest.mark.parametrize("swapped", [False, True])
def test_a_part_is_first_taken_to_be_in_the_same_unit(swapped):
    shapes = [cut(biped(), keep=0.6, direction=(0, 1, 0)), biped("waving")]
    (pair,) = scale.likeliest(prepared(*shapes[:: -1 if swapped else 1]))
    assert (pair.hypothesis.swapped, pair.whole, pair.choices()["scale"]) == (swapped, False, pytest.approx(1))
    assert (pair.moving.area, pair.fixed.area) == pytest.approx((0.6, 1), abs=0.03)


def test_closed_shapes_are_first_taken_to_be_of_one_size():
    pair = prepared(biped(), scaled(biped("waving"), 2))
    (first,), (second,) = scale.likeliest(pair), scale.second_likeliest(pair)
    assert (first.whole, first.choices()["scale"]) == (True, pytest.approx(2, rel=0.02))
    assert second.choices()["scale"] == pytest.approx(1)
    assert scale.equally_likely(pair) == scale.parts_in_other_units(pair) == []


def test_a_mirror_image_is_a_hypothesis_only_when_allowed():
    for allow in False, True:
        found = scale.likeliest(prepared(biped(), biped(), allow_mirror=allow))
        assert [pair.hypothesis.mirrored for pair in found] == [False, True][: 1 + allow]


def test_closed_meshes_of_other_proportions_are_no_rigid_copies_unless_told():
    shapes = biped(), biped("striding")
    assert rigid.likeliest(prepared(*shapes)) == []
    assert rigid.likeliest(prepared(*shapes, rigid=True)) != []
    assert rigid.likeliest(prepared(biped(), biped(), rigid=False)) == []
