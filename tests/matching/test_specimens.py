"""Specimens of another size, from the other side or broken; and points in a volume. The truth is generated."""

from functools import cache

import numpy as np
import pytest
import trimesh

import gwkit
from assets.bones import femur
from assets.damage import cut
from gwkit import DoubtKind
from gwkit.matching.proposers.nonrigid_scales import tiers
from tests.matching.measures import ROTATION, assert_right, biped, dog, kinds_of, match, moved_copy, prepared, scaled

RANDOM = np.random.default_rng(3)
WAVES, PHASES = RANDOM.normal(0, 2.6, (3, 12)), RANDOM.uniform(0, 6, 12)
RIGHT = 0.1  # the stone is 3 long, and its vertices lie 0.08 apart


@cache
def ball(turned):
    mesh = trimesh.creation.icosphere(4)
    return mesh.vertices @ (ROTATION if turned else np.eye(3)), np.array(mesh.faces)


def stone(directions, individual=0):
    """A closed surface with no symmetry. Another individual is bent and has other proportions."""
    points = directions * (1 + 0.06 * np.sin(directions @ WAVES + PHASES).sum(1, keepdims=True)) * [1.5, 1, 0.75]
    return points * (1 + individual * np.array([0.05, -0.05, 0])) + individual * 0.07 * np.sin(2 * points[:, [1, 2, 0]])


def specimen(factor=1.0, below=np.inf):
    """The other individual, meshed differently and broken off; and where the first one's vertices belong."""
    directions, faces = ball(turned=True)
    mesh = trimesh.Trimesh(stone(directions, 1) * factor, faces[(directions[faces, 0] < below).all(1)])
    return gwkit.Shape(mesh.vertices, mesh.faces), stone(ball(turned=False)[0], 1) * factor


def template():
    return gwkit.Shape(stone(ball(turned=False)[0]), ball(turned=False)[1])


def misses(result, truth):
    found = result.target_index >= 0
    return np.linalg.norm(result.target.points[result.target_index] - truth, axis=1)[found]


@pytest.mark.parametrize("allowed", [False, True])
def test_the_other_side_is_matched_and_named(allowed):
    target, truth = specimen(np.array([1, -1, 1]))
    result = match(template(), target, allow_mirror=allowed)
    assert misses(result, truth).mean() < RIGHT
    assert result.settings["mirrored"]
    assert kinds_of(result) == (() if allowed else (DoubtKind.MIRROR,))


def test_a_symmetric_body_in_the_mirrored_pose_is_neither_mirrored_nor_doubted():
    other = scaled(biped("waving", 1400), np.array([1, 1, -1.05]))
    result = match(biped("waving"), other, rigid=False)
    gaps = np.linalg.norm(biped("waving").rest * [1, 1, -1] - other.rest[result.target_index], axis=1)
    assert gaps.mean() < 0.04
    assert not result.settings["mirrored"] and not result.doubts


@pytest.mark.parametrize("factor", [0.72, 1.3])
def test_a_part_of_a_smaller_or_larger_individual(factor):
    part = cut(dog(), keep=0.45, direction=(1, 0, 0.4))
    result = match(scaled(part, factor), dog("leaping", 1400))
    assert_right(result, part, dog("leaping", 1400))
    assert result.settings["scale"] == pytest.approx(1 / factor, rel=0.08)


@pytest.mark.parametrize(("factor", "below"), [(1, 0.94), (1, 0.7), (0.8, 0.5)], ids=["chip", "end", "smaller"])
def test_what_the_target_has_lost_gets_no_partner(factor, below):
    (target, truth), height = specimen(factor, below), ball(turned=False)[0][:, 0]
    result, angles = match(template(), target), np.arccos(height) - np.arccos(below)
    assert np.mean(result.target_index[angles < -0.1] < 0) > 0.9
    assert np.mean(result.target_index[angles > 0.15] >= 0) > 0.99
    assert misses(result, truth).mean() < RIGHT and not result.doubts
    assert np.isnan(gwkit.transfer(result).landmarks(template().points[[height.argmax()]])[0]).all()


def test_a_broken_specimen_in_another_unit_is_first_tried_near_its_true_scale():
    whole, broken = specimen()[0], specimen(0.01, below=0.72)[0]
    scales = [each.scale for each in tiers(prepared(whole, broken)).likeliest]
    assert any(scale == pytest.approx(0.01, rel=0.025) for scale in scales)


def test_a_closed_target_that_is_left_uncovered_is_doubted():
    result = match(femur(150), femur(260), scale=1, rigid=False)
    assert DoubtKind.UNCOVERED in kinds_of(result)


def test_front_for_back_is_doubted_where_nothing_tells_them_apart():
    directions, faces = ball(turned=False)
    x, y, z = directions.T
    points = directions * (1 + 0.3 * np.cos(4 * x) * np.cos(3 * y) + 0.2 * z**3 + 0.4 * x * y)[:, None] * [1.5, 1, 0.7]
    result = match(gwkit.Shape(points, faces), gwkit.Shape(points * [1.15, 1, 0.9], faces))
    assert {DoubtKind.RIVAL, DoubtKind.POOR_FIT} & set(kinds_of(result))


def vest(around, depth):
    """An open tube whose front differs from its back only in a lower neckline; and its vertices' angles."""
    heights, angles = (
        each.ravel() for each in np.meshgrid(np.linspace(0, 1, 36), np.arange(around) * 2 * np.pi / around)
    )
    neckline = 2 - 0.3 * np.sin(angles) ** 4 * (1 + 0.5 * np.sign(np.sin(angles)))
    width = 1 + 0.2 * np.cos(4 * heights)
    points = np.column_stack(
        [width * np.cos(angles) * (1.3 - depth / 2), width * np.sin(angles) * depth, heights * neckline]
    )
    corners = np.flatnonzero(heights < 1)[:, None, None] + np.array([[0, 36, 37], [0, 37, 1]])
    return gwkit.Shape(points, corners.reshape(-1, 3) % len(points)), angles


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_a_neckline_tells_front_from_back(seed):
    (source, own), (target, theirs) = vest(80, 0.7), vest(70, 0.35)
    result = match(source, target, seed=seed)
    assert np.cos(theirs[result.target_index] - own).mean() > 0.9


def nuclei(dimension, seed=0):
    """Points in an egg."""
    points = np.random.default_rng(seed).uniform(-1, 1, (2400 if dimension == 3 else 600, dimension))
    points = points[np.linalg.norm(points, axis=1) < 1] * [1.6, 1, 0.6][:dimension]
    return points + 0.25 * np.roll(points, 1, axis=1) ** 2


def breathed(points):
    return points + 0.08 * np.sin(1.5 * np.roll(points, 1, axis=1) + 1)


@pytest.mark.parametrize("dimension", [2, 3])
def test_points_in_a_volume_bend(dimension):
    points = nuclei(dimension)
    noise = np.random.default_rng(1).normal(0, 0.003, points.shape)
    target, place = moved_copy(breathed(points) + noise)
    result = match(points, target)
    right = result.target_index == place
    assert right.mean() > 0.95 and not result.doubts and result.transform is None
    assert result.confidence.mean() == pytest.approx(right.mean(), abs=0.1)
    np.testing.assert_array_equal(result.positions[right], target.points[place[right]])
    assert np.median(np.linalg.norm(result.wrapped.points - target.points[place], axis=1)) < 0.02


def test_unrelated_points_in_a_ball_are_doubted():
    first, second = (np.random.default_rng(seed).normal(size=(600, 3)) for seed in (0, 1))
    assert match(first, second).doubts
