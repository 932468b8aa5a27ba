"""Scans of a closed room, of stairs and of a floor plan. They come in metres, in the building's own frame."""

import numpy as np
import trimesh

from gwkit.numerics.arrays import Floats

_NOISE = 0.004  # metres


def room_ends(things: int, seed: int = 0, points: int = 30_000) -> tuple[Floats, Floats]:
    """Two scans that share the middle of a box with a ceiling, where the first three of the things stand."""
    rng = np.random.default_rng(seed)
    extent, share = rng.uniform([5, 3.5, 2.3], [8, 5, 3]), rng.uniform(0.65, 0.8)
    parts = [trimesh.creation.box(bounds=np.array([[0, 0, 0], extent]))]
    for number, size in enumerate(rng.uniform([0.3, 0.3, 0.5], [0.9, 0.7, 1.3], (things, 3))):
        margin = np.array([(1 - share) * extent[0] * (number < 3), 0]) + 0.4
        angle, place = rng.uniform(0, np.pi), rng.uniform(margin, extent[:2] - margin)
        if seed % 2:  # with its back to a long wall
            angle, place[1] = 0, rng.choice([size[1] / 2, extent[1] - size[1] / 2])
        thing = trimesh.creation.box(size, trimesh.transformations.rotation_matrix(angle, [0, 0, 1]))
        parts.append(thing.apply_translation([*place, size[2] / 2]))
    room, reach = trimesh.util.concatenate(parts), share * extent[0]
    near, far = (trimesh.sample.sample_surface(room, points, seed=2 * seed + side)[0] for side in range(2))
    near, far = (each + rng.normal(0, _NOISE, each.shape) for each in (near, far))
    return near[near[:, 0] < reach], far[far[:, 0] > extent[0] - reach]


def stairs(first: float, last: float, seed: int = 0, turn: float = 0.0, points: int = 9000) -> Floats:
    """From one step to another, with a wall on one side. They wind by `turn` radians a step."""
    rng = np.random.default_rng(seed)
    steps, across, on_wall = rng.uniform(first, last, points), rng.uniform(0, 1.1, points), rng.random(points) < 1 / 3
    along = 0.3 * np.where(on_wall, steps, np.floor(steps) + np.minimum(1.6 * (steps % 1), 1))
    height = 0.18 * np.where(on_wall, steps + 1 + 4 * across, np.floor(steps) + np.maximum(steps % 1 * 8 - 5, 0) / 3)
    ground = along + 1j * across * ~on_wall
    if turn:
        ground = (0.3 / turn + ground.imag) * np.exp(1j * turn * along / 0.3)
    return np.column_stack([ground.real, ground.imag, height]) + rng.normal(0, _NOISE, (points, 3))


def floor_plan(plan: int = 0, seed: int = 0, points: int = 12_000) -> Floats:
    """In 2D: the walls of 40 by 25 m of rooms, each with a door. Another seed is another visit."""
    rng, rooms, walls = np.random.default_rng(plan), [np.array([[0.0, 0], [40, 25]])], []
    walls += [[(0, 0), (40, 0)], [(40, 0), (40, 25)], [(40, 25), (0, 25)], [(0, 25), (0, 0)]]
    for _ in range(30):
        low, high = rooms.pop(int(np.argmax([np.ptp(each, axis=0).prod() for each in rooms])))
        across = np.arange(2) == (high - low).argmax()
        cut = low + rng.uniform(0.3, 0.7) * (high - low)
        start, end, door = np.where(across, cut, low), np.where(across, cut, high), rng.uniform(0.1, 0.7)
        rooms += [np.array([low, end]), np.array([start, high])]
        walls += [[start, start + door * (end - start)], [start + (door + 0.2) * (end - start), end]]
    starts, ends = np.array(walls).transpose(1, 0, 2)
    lengths, rng = np.linalg.norm(ends - starts, axis=1), np.random.default_rng([plan, seed])
    wall = rng.choice(len(lengths), points, p=lengths / lengths.sum())
    return starts[wall] + rng.random((points, 1)) * (ends - starts)[wall] + rng.normal(0, 0.025, (points, 2))
