"""The evidence, and what the model makes of it, on surfaces whose relation is known."""

import numpy as np
import pytest

from assets.damage import cut
from gwkit.geometry.descriptors import describe
from gwkit.matching import pipeline
from gwkit.matching.config import EvidenceConfig
from gwkit.matching.evidence import Evidence, Surface, compare
from gwkit.matching.model import utility
from tests.matching.measures import biped, prepared, scaled

CONFIG = EvidenceConfig()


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


def test_boundaries_count_between_wholes_only():
    def gain(overlap):
        plain = Evidence(overlap, 0.5, 0.2)
        return utility(plain._replace(boundary_offset=0.03)) - utility(plain)

    assert gain((1, 1)) > 100 * gain((1, 0.3)) > 0


def test_a_wrong_corner_shows_in_the_worst_region_and_hardly_in_the_mean():
    whole = terrain(hills)
    corner = (whole.points[:, :2] < 18).all(1)
    found, usual = (
        evidence(
            whole._replace(descriptors=np.where(corner[:, None], whole.descriptors[::-1], whole.descriptors)), whole
        ),
        evidence(whole, whole),
    )
    assert found.reciprocal_rank > 0.75 * usual.reciprocal_rank and found.worst_region < 0.2 * usual.worst_region


def test_a_copy_is_explained_pure_and_alike():
    found = evidence(terrain(hills), terrain(hills))
    assert (*found.overlap, found.inlier_ratio) == pytest.approx((1, 1, 1))
    assert found.reciprocal_rank > 0.8


def test_what_lies_beyond_a_boundary_is_unexplained_but_no_contradiction():
    found = evidence(terrain(hills, slice(20)), terrain(hills))
    assert found.overlap == pytest.approx((1, 0.5), abs=0.03)
    assert found.inlier_ratio > 0.95


def test_what_lies_over_the_other_surface_contradicts():
    found = evidence(terrain(lambda x, y: hills(x, y) + 3 * (x >= 20)), terrain(hills))
    assert found.inlier_ratio == pytest.approx(0.5, abs=0.07)


def test_a_floor_on_a_floor_is_no_evidence():
    floor, small = terrain(lambda x, y: 0 * x), terrain(hills, slice(10))
    assert utility(evidence(floor, floor)) < utility(evidence(small, terrain(hills))) + np.log(1e-4)


def test_it_does_not_depend_on_the_unit():
    shapes = cut(biped(), keep=0.6, direction=(0, 1, 0)), biped("waving")
    verdicts = [pipeline.searched(prepared(*(scaled(each, unit) for each in shapes))).verdict for unit in (1, 1024)]
    assert verdicts[0].winner.utility == pytest.approx(verdicts[1].winner.utility, abs=0.4)
