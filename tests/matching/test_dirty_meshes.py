"""A damaged file gives the clean mesh's result."""

import numpy as np
import pytest

from gwkit import Shape
from tests.matching.measures import dog, match


def soup(points, faces):
    return points[faces.ravel()], np.arange(faces.size).reshape(-1, 3), faces.ravel()


def with_junk(points, faces):
    """Floating debris, a NaN, an unreferenced vertex, and faces that are collapsed or use the NaN."""
    count, (a, b, _) = len(points), faces[0]
    extra = [*(3 + 0.01 * np.eye(3)), [np.nan] * 3, [9, 9, 9]]
    junk = [[count, count + 1, count + 2], [a, a, b], [a, b, count + 3]]
    return np.vstack([points, extra]), np.vstack([faces, junk]), np.append(np.arange(count), [-1] * len(extra))


def with_fins(points, faces):
    """A sliver on some edges, which makes them non-manifold; every other one has no area."""
    edges = faces[::300, :2]
    tips = points[edges].mean(1) + 0.003 * (np.arange(len(edges)) % 2)[:, None]
    fins = np.column_stack([edges, len(points) + np.arange(len(edges))])
    return np.vstack([points, tips]), np.vstack([faces, fins]), np.append(np.arange(len(points)), edges[:, 0])


def badly_wound_and_far(points, faces):
    flipped = np.random.default_rng(0).random(len(faces)) < 0.8
    return points + np.array([4e5, 5e6, 0]), np.where(flipped[:, None], faces[:, ::-1], faces), np.arange(len(points))


@pytest.fixture(scope="module")
def target():
    return dog("leaping", 1400).shape


@pytest.fixture(scope="module")
def clean_partners(target):
    return match(dog(), target).target_index


@pytest.mark.parametrize("damage", [soup, with_junk, with_fins, badly_wound_and_far])
def test_damage_changes_nothing(damage, target, clean_partners):
    points, faces, original = damage(dog().shape.points, dog().shape.faces)
    partners, real = match(Shape(points, faces), target).target_index, original >= 0
    np.testing.assert_array_equal(partners >= 0, real)
    moves = np.linalg.norm(target.points[partners[real]] - target.points[clean_partners[original[real]]], axis=1)
    assert moves.mean() < 0.01
