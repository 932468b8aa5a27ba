"""Rooms that fit themselves end for end, stairs that repeat, and maps that are flat."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gwkit
from assets import buildings
from gwkit import DoubtKind
from gwkit.geometry.planes import on_large_planes, plane_of
from gwkit.geometry.transforms import apply, padded
from tests.matching.measures import ROTATION, kinds_of, match


def miss(found, points, goals):
    return np.linalg.norm(apply(found.transform, points) - goals, axis=1).mean()


def walk(plan, centre, visit, reach=9):
    points = buildings.floor_plan(plan, visit)
    return points[np.linalg.norm(points - centre, axis=1) < reach]


@pytest.mark.parametrize("seed", range(3))
def test_three_things_in_the_overlap_tell_a_room_s_ends_apart(seed):
    near, far = buildings.room_ends(3, seed)
    assert miss(match(near, far @ ROTATION), near, near @ ROTATION) < 0.02


def test_only_what_stands_in_a_room_is_off_its_planes():
    rng = np.random.default_rng(0)
    floor = np.insert(rng.uniform(0, 40, (1600, 2)), 2, 0, axis=1)
    cupboard = np.insert(rng.uniform(0, 7, (50, 2)), 0, 20, axis=1)
    normals = np.repeat([[0.0, 0, 1], [1, 0, 0]], [1600, 50], axis=0) + rng.normal(0, 0.03, (1650, 3))
    assert on_large_planes(np.vstack([floor, cupboard]), normals, 1.0).tolist() == [True] * 1600 + [False] * 50


@pytest.mark.parametrize(("steps", "turn"), [(10, 0), (14, 0), (16, 0.15)])
def test_stairs_that_could_be_shifted_by_steps_are_in_doubt(steps, turn):
    lower, upper = buildings.stairs(0, steps, 1, turn), buildings.stairs(5, 15, 2, turn)
    assert DoubtKind.RIVAL in kinds_of(match(lower, upper @ ROTATION))


@pytest.mark.parametrize(("plan", "dimension"), [(0, 2), (1, 2), (2, 3), (3, 3)])
def test_a_walk_is_found_on_the_floor_plan(plan, dimension):
    turn = ROTATION if dimension == 3 else Rotation.from_rotvec([0, 0, 2 + plan]).as_matrix()[:2, :2]
    seen, whole = padded(walk(plan, [14, 11], 1), dimension), padded(buildings.floor_plan(plan), dimension)
    found = match(seen @ turn + 50, whole)
    assert miss(found, seen @ turn + 50, seen) < 0.02 and not found.doubts
    assert found.rms_residual == pytest.approx(0.025, rel=0.35)


def test_flat_beads_match_in_space_as_they_do_in_their_plane():
    beads = np.random.default_rng(0).random((400, 2))
    assert match(padded(beads[:250], 3) @ ROTATION, padded(beads, 3)).target_index.tolist() == [*range(250)]


def test_flat_maps_are_aligned():
    walks = [padded(walk(4, [x, 12], visit, reach=11), 3) for visit, x in enumerate((10, 19, 28))]
    turns = Rotation.from_rotvec([[0, 0, 0], [0, 0, 2], [0, 0, 4]]).as_matrix()
    found = gwkit.align([points @ turn for points, turn in zip(walks, turns, strict=True)])
    for points, turn, transform in zip(walks, turns, found.transforms, strict=True):
        assert apply(transform, points @ turn) == pytest.approx(points, abs=0.05)


def test_a_wall_with_noise_is_no_map():
    wall = padded(np.random.default_rng(0).random((500, 2)), 3)
    assert np.abs(plane_of(wall @ ROTATION) @ ROTATION[2]).max() < 1e-9
    assert plane_of(wall + np.random.default_rng(1).normal(0, 0.001, wall.shape)) is None
