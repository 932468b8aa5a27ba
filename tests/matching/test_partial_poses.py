"""Shapes that bend and are also merged, cluttered or partial; and how far their confidence can be trusted."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from assets.damage import add_floor, add_outliers, cut, fuse, partial_scan, sample_surface
from assets.specimen import move_rigidly, true_partners
from tests.matching.measures import CLOSE, assert_right, biped, dog, errors, match, prepared

RIGHT = 0.06  # 5 % of the biped's size
CASES = {
    "merged": lambda: (fuse(biped("huddled", 2500)), biped("standing", 2500)),
    "on a floor": lambda: (
        add_floor(sample_surface(dog("walking"), points=5000, noise=0.002)),
        sample_surface(dog("leaping"), points=5000, noise=0.002, seed=1),
    ),
    "outliers": lambda: tuple(
        add_outliers(sample_surface(dog(pose), points=5000, noise=0.002, seed=seed), seed=seed)
        for seed, pose in enumerate(("bowing", "leaping"))
    ),
    "one view": lambda: (partial_scan(dog("walking"), direction=(0.3, 0.4, 1), points=9000), dog("leaping", 2500)),
    "overlap": lambda: (
        cut(dog("walking", 3000), keep=0.7, direction=(1, 0, 0.4)),
        cut(dog("standing", 3000), keep=0.7, direction=(-1, 0, 0.3)),
    ),
}


@cache
def matched(case):
    source, target = CASES[case]()
    return match(source, move_rigidly(target)), source, target


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_it_is_matched(case):
    result, source, target = matched(case)
    assert_right(result, source, target, error=2 * CLOSE, kept=0.9, rejected=0.75)
    assert result.transform is None
    # Where limbs are merged, the right match is torn and leaves parts uncovered, as a wrong one does.
    assert not result.doubts or case == "merged"


def test_a_longer_tail_and_muzzle_are_covered_to_their_tips():
    source, target = dog("standing", 2500), dog("standing", 2500, seed=1)
    points = target.shape.points.copy()
    points[:, 0] += 0.8 * (points[:, 0] - np.clip(points[:, 0], -0.6, 0.65))
    longer = replace(target, shape=replace(target.shape, points=points))
    gaps = errors(match(source, move_rigidly(longer)), source, longer)
    tips = (source.rest[:, 0] < -0.8) | (source.rest[:, 0] > 0.8)
    assert gaps[tips].mean() < 2 * CLOSE


def test_only_one_view_has_normals_that_face_one_way():
    view, cloud = CASES["one view"]()[0], sample_surface(dog("walking"), points=4000)
    assert [each.surface.is_one_view for each in prepared(view, cloud).sampled] == [True, False]


def test_the_discrepancy_puts_no_mass_on_the_floor():
    result, source, _ = matched("on a floor")
    assert result.plan.sum(1)[np.isnan(source.rest[:, 0])].sum() < 0.05 * result.plan.sum()


def test_confidence_is_about_the_share_that_is_right():
    confidences, right = [], []
    for result, source, target in map(matched, CASES):
        found = result.target_index >= 0
        confidences.append(result.confidence[found])
        right.append(errors(result, source, target)[found] < RIGHT)
    confidences, right = np.concatenate(confidences), np.concatenate(right)
    assert confidences.mean() == pytest.approx(right.mean(), abs=0.15)
    assert confidences[~right].mean() < confidences[right].mean() and right[confidences > 0.9].mean() > 0.99


def test_true_landmarks_raise_the_confidence():
    plain, source, target = matched("one view")
    known = np.arange(0, len(source.shape), 300)
    helped = match(source, target, landmarks=np.column_stack([known, true_partners(source, target)[known]]))
    assert helped.confidence.mean() > plain.confidence.mean()
    assert not helped.doubts
