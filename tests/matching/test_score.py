"""The one score, against closed forms and on surfaces whose relation is known."""

import numpy as np
import pytest

from assets.damage import cut
from gwkit.geometry.descriptors import describe
from gwkit.matching import pipeline
from gwkit.matching.candidate import best_of
from gwkit.matching.config import ScoreConfig
from gwkit.matching.score import Evidence, Surface, compare, score
from tests.matching.measures import biped, prepared, scaled

CONFIG = ScoreConfig()


def terrain(height, columns=slice(None)):
    """A grid of spacing 1 over a height field."""
    x, y = np.mgrid[:40, :40].astype(float)
    z = height(x, y)
    normals = np.stack([*(-each for each in np.gradient(z)), np.ones_like(z)], -1)[columns].reshape(-1, 3)
    points = np.stack([x, y, z], -1)[columns].reshape(-1, 3)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return Surface(points, normals, describe(points, normals, 5), np.ones(len(points)), None, True)


def hills(x, y):
    return 2 * np.sin(x * x / 130 + y / 9) * np.cos(y * y / 170)


def evidence(moved, fixed):
    return compare(moved, fixed, 1.0, CONFIG).evidence


def test_the_formula():
    odds = np.sqrt(0.52 / 0.5 * 0.82 / 0.2)
    expected = odds**0.5 * 0.5**4 * 0.25**1.5 * 0.5 / 1.25
    assert score(Evidence((0.52, 0.82), 0.5, 0.23, 0.48, 0.03), CONFIG) == pytest.approx(expected)


def test_boundaries_count_between_wholes_only():
    def gain(explained):
        plain = Evidence(explained, 0.5, 0.2)
        return score(plain._replace(offset=0.03), CONFIG) / score(plain, CONFIG)

    assert gain((1, 1)) == pytest.approx(5 / 3)
    assert gain((1, 0.3)) == pytest.approx(1, abs=0.01)


def test_a_copy_is_explained_pure_and_alike():
    found = evidence(terrain(hills), terrain(hills))
    assert (*found.explained, found.purity) == pytest.approx((1, 1, 1))
    assert found.likeness > 0.8


def test_what_lies_beyond_a_boundary_is_unexplained_but_no_contradiction():
    found = evidence(terrain(hills, slice(20)), terrain(hills))
    assert found.explained == pytest.approx((1, 0.5), abs=0.03)
    assert found.purity > 0.95


def test_what_lies_over_the_other_surface_contradicts():
    found = evidence(terrain(lambda x, y: hills(x, y) + 3 * (x >= 20)), terrain(hills))
    assert found.purity == pytest.approx(0.5, abs=0.07)


def test_a_floor_on_a_floor_is_no_evidence():
    floor, small = terrain(lambda x, y: 0 * x), terrain(hills, slice(10))
    assert score(evidence(floor, floor), CONFIG) < 0.01 * score(evidence(small, terrain(hills)), CONFIG)


def test_it_does_not_depend_on_the_unit():
    shapes = cut(biped(), keep=0.6, direction=(0, 1, 0)), biped("waving")
    scores = [best_of(pipeline.search(prepared(*(scaled(each, unit) for each in shapes)))).score for unit in (1, 1024)]
    assert scores[0] == pytest.approx(scores[1], rel=0.1)
