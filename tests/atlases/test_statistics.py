"""Tests of groups, the model's quality and completion, against what generated the forms and against brute force."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import binomtest

import gwkit
from gwkit.atlases import effects
from gwkit.atlases.completion import completed
from gwkit.atlases.procrustes import Modes, aligned
from gwkit.atlases.study import tested as run_study
from gwkit.geometry.surface_map import filled
from tests.atlases.forms import BALL, BUMP, DIRECTIONS, atlas_of, forms


def with_bumps(heights, seed=0):
    return atlas_of(forms(len(heights), seed) + np.multiply.outer(heights, BUMP[:, None] * DIRECTIONS))


def test_a_known_difference_is_found_where_it_is():
    effect = with_bumps(np.repeat([0, 0.4], 15)).effect(["flat"] * 15 + ["bumpy"] * 15)
    assert effect.p_value < 0.001 and effect.groups == ["bumpy", "flat"] and effect.count == 30
    assert effect.significant[BUMP > 0.5].all() and effect.significant[DIRECTIONS[:, 1] < 0].mean() < 0.3
    assert effect.difference[BUMP.argmax()] == pytest.approx(0.4, rel=0.2)


def test_a_number_gets_a_regression_and_gaps_are_left_out():
    ages = np.linspace(20, 80, 30)
    effect = with_bumps(ages / 100).effect({f"s{at}": age for at, age in enumerate(ages[:-1])} | {"s1": np.nan})
    assert effect.groups is None and effect.count == 28 and effect.p_value < 0.001
    assert effect.difference[BUMP.argmax()] == pytest.approx((ages[-2] - ages[0]) / 100, rel=0.2)


def test_a_small_test_is_that_of_every_division():
    atlas = with_bumps(np.repeat([0, 0.1], [3, 4]))

    def explained(members):
        parts = atlas.distances[np.ix_(members, members)], np.delete(np.delete(atlas.distances, members, 0), members, 1)
        return 1 - sum((each**2).sum() / len(each) for each in parts) / ((atlas.distances**2).sum() / 7)

    shares, effect = np.array([*map(explained, combinations(range(7), 3))]), atlas.effect([*"aaabbbb"])
    assert effect.r_squared == pytest.approx(shares[0], rel=0.01)
    assert effect.p_value == pytest.approx(np.mean(shares >= shares[0]))


@pytest.mark.parametrize("values", [[*"aaaabbbbcccc"], np.arange(12.0) ** 2], ids=["groups", "numbers"])
@pytest.mark.slow
def test_with_no_difference_it_rejects_at_its_stated_rate(values, monkeypatch):
    monkeypatch.setattr(effects, "_PERMUTATIONS", 199)
    monkeypatch.setattr(effects, "_LOCAL_PERMUTATIONS", 199)
    found = [atlas_of(forms(12, seed)).effect(values, seed) for seed in range(200)]
    for level in 0.05, 0.5:
        assert binomtest(sum(each.p_value <= level for each in found), 200, level).pvalue > 0.01
    assert binomtest(int(sum(each.significant.any() for each in found)), 200, 0.05, "greater").pvalue > 0.01


def test_each_column_is_tested_or_says_why_not():
    atlas, names = with_bumps(np.repeat([0, 0.4], 3)), [f"s{at}" for at in range(6)]
    cells = {"kind": "none none none cut cut NA", "mass": "1,5 2 2,5 7 8 #N/A", "tag": "a b c d e f", "site": "x " * 6}
    found = run_study(atlas, {title: dict(zip(names, row.split(), strict=True)) for title, row in cells.items()}, 0)
    assert [(found[title].test, found[title].count) for title in ("kind", "mass", "log_size")] == [
        ("2 groups", 5), ("regression", 5), ("regression", 6),
    ]  # fmt: skip
    assert "same group" in found["tag"] and "fewer than two" in found["site"]
    with pytest.raises(gwkit.InputError, match="2 values for 6 specimens"):
        atlas.effect([1, 2])


def test_quality_is_that_of_models_made_again():
    atlas = atlas_of(points := forms(8, 0))
    misses = []
    for at in range(8):
        others = atlas_of(np.delete(points, at, 0))
        size = np.median(others.sizes)
        own = aligned(points[[at]], others.mean.points / size, others.weights)
        modes = Modes(others.mean.points / size, others.modes / size, others.variances).first(3)
        misses.append(np.sqrt(others.weights @ ((modes.shape(modes.scores(own, others.weights)) - own)[0] ** 2).sum(1)))
    assert atlas.quality.generalisation[2] == pytest.approx(np.mean(misses), rel=0.02)
    spread = (atlas.distances**2).sum() / (2 * 8 * 7)
    assert atlas.quality.compactness[[0, -1]] == pytest.approx([atlas.scores[:, 0].var(ddof=1) / spread, 1], rel=0.01)


def test_two_specimens_have_the_specificity_of_a_normal_distribution():
    atlas = atlas_of(forms(2, 0))
    half = atlas.distances[0, 1] / 2
    draws = np.random.default_rng(1).normal(0, 2**0.5 * half, 100_000)
    assert atlas.quality.specificity[0] == pytest.approx(np.abs(np.abs(draws) - half).mean(), rel=0.08)


def test_what_few_specimens_have_does_not_count():
    points, rare = forms(6, 0), DIRECTIONS[:, 0] > 0.6
    points[2:, rare] = np.nan
    before = atlas_of(points)
    points[0, rare] += 0.05
    assert (before.shared == ~rare).all()
    np.testing.assert_allclose(atlas_of(points).distances, before.distances, rtol=0.02)


def test_left_out_specimens_are_completed_better_than_by_the_fitted_mean():
    points, errors = forms(12, 0), []
    for at, direction in enumerate(DIRECTIONS[:12]):
        atlas, lost = atlas_of(np.delete(points, at, 0)), DIRECTIONS @ direction > 0.5
        size = np.median(atlas.sizes)
        modes = Modes(atlas.mean.points / size, atlas.modes / size, atlas.variances)
        truth = aligned(points[[at]], np.where(lost[:, None], np.nan, modes.mean), atlas.weights)[0]
        whole, expected = completed(np.where(lost[:, None], np.nan, truth), modes)
        guesses = whole, modes.mean, filled(modes.mean, truth, ~lost)
        errors.append([*(((each - truth)[lost] ** 2).sum(1).mean() for each in guesses), (expected[lost] ** 2).mean()])
        seam = BALL.edges[lost[BALL.edges[:, 0]] & ~lost[BALL.edges[:, 1]], 0]
        assert (whole[~lost] == truth[~lost]).all() and not expected[~lost].any()
        assert np.linalg.norm(whole - truth, axis=1)[seam].mean() < 0.03  # a tenth of an edge
    own, mean, joined_mean, expected = np.sqrt(np.mean(errors, 0))
    assert own < 0.7 * mean and own < joined_mean
    assert 0.25 < own / expected < 1  # these forms correspond exactly, which halves the error
