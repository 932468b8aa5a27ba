"""Pairs of the kinds that public collections lack: exact copies, loose points, mirror images, and unrelated shapes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import trimesh
from numpy.random import Generator
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from assets import breeds, buildings, changes, damage, furniture, hall
from assets.creature import SPECIES, creature
from assets.silhouettes import STROKES, silhouette
from assets.specimen import Specimen, true_partners
from benchmarks.pairs.cases import Case, chipped, mirrored, resized
from gwkit import Shape
from gwkit.geometry.size import size_from_points
from gwkit.geometry.transforms import padded
from gwkit.numerics.arrays import Floats


def poses(number: int, rng: Generator) -> Case:
    """Two builds of one species in two poses. One is damaged, and a part may be of another size."""
    species = [*SPECIES][number % len(SPECIES)]
    source, target = (
        _creature(rng, species, pose, build=0.08) for pose in rng.permutation([*SPECIES[species].poses])[:2]
    )
    source = _damaged(source, number // 2, rng)
    case = _case(*(source, target)[:: rng.choice([1, 1, -1])])
    return resized(case, rng) if number % 3 == 0 else case


def stones(number: int, rng: Generator) -> Case:
    """Smooth solids with no symmetry, as bones are: whole, broken, mirrored or of another size."""
    waves = rng.normal(0, 2, (4, 8))
    case = _case(_stone(waves, rng), _stone(waves + rng.normal(0, 0.03 * (1 + number % 4), waves.shape), rng))
    return (chipped, mirrored, resized)[number % 3](case, rng)


def copies(number: int, rng: Generator) -> Case:
    """One pose, as two meshes or clouds that are damaged. Some are mirror images, or in another unit."""
    species = [*SPECIES][number % len(SPECIES)]
    pose = str(rng.choice([*SPECIES[species].poses][1:]))
    source, target = _creature(rng, species, pose), _creature(rng, species, pose)
    if number % 5 == 4:
        source = damage.sample_surface(source, points=int(rng.integers(30, 150)), noise=0.001, seed=number)
        return _case(source, target)
    if number % 4 == 0:
        case = _case(
            *(
                damage.sample_surface(each, noise=0.002, seed=number) if number % 8 else each
                for each in (source, target)
            )
        )
        return (mirrored if number % 3 else resized)(case, rng)
    return _case(_damaged(source, number, rng), _damaged(target, int(rng.integers(4)), rng))


def one_limb(number: int, rng: Generator) -> Case:
    """Rigid but for one end."""
    source, target = (_creature(rng, "dog", "walking") for _ in range(2))
    points, axis = target.shape.points.copy(), rng.choice([-1, 1])
    points[:, rng.integers(3)] += (
        axis * rng.uniform(1, 3) * np.maximum(axis * points[:, 0] - rng.uniform(0.3, 0.6), 0) ** 1.5
    )
    target = replace(target, shape=replace(target.shape, points=points))
    return _case(*(damage.sample_surface(each, seed=number) if number % 3 == 0 else each for each in (source, target)))


def halls(number: int, rng: Generator) -> Case:
    """Scans that share a half or an eighth, some in an unknown unit."""
    scans = hall.scans(10, seed=100 + number)
    source, target = (points[:: 1 + number % 3] for points in (scans[0], scans[1 + number % 2]))
    case = _in_one_frame(source, target)
    return replace(case, source=Shape(source * rng.uniform(1.2, 4))) if number % 4 == 0 else case


def rooms(number: int, rng: Generator) -> Case:
    """Two ends of a closed room. Turned end for end its walls coincide, and only the furniture speaks against that."""
    return _in_one_frame(
        *buildings.room_ends(int(rng.integers(3, 5 + 12 * (number % 3 == 0))), int(rng.integers(10_000)))
    )


def maps(number: int, rng: Generator) -> Case:
    """A walk through a building, against its whole plan or another walk. Half of them are saved in 3D."""
    plan, centre = int(rng.integers(10_000)), rng.uniform([8, 6], [32, 19])
    source, target = (buildings.floor_plan(plan, visit) for visit in range(2))
    source = source[np.linalg.norm(source - centre, axis=1) < rng.uniform(7, 12)]
    target = target[np.linalg.norm(target - centre - 4, axis=1) < (50 if number % 3 else 11)]
    return _in_one_frame(*(padded(each, 2 + number % 2) for each in (source, target)))


def builds(number: int, rng: Generator) -> Case:
    """A long-legged, slim dog and a short-legged, stout one, in two poses."""
    poses, seed = rng.permutation([*SPECIES["dog"].poses])[:2].tolist(), int(rng.integers(10_000))
    slim = breeds.built(poses[0], rng.uniform(1, 1.4), rng.uniform(0.8, 1.1), seed=seed)
    stout = breeds.built(poses[1], rng.uniform(0.5, 0.8), rng.uniform(1.5, 2.2), seed=seed + 1)
    return _case(*(slim, stout)[:: 1 - 2 * (number % 2)])


def chairs(number: int, rng: Generator) -> Case:
    source, target = (furniture.chair(int(seed)) for seed in rng.integers(10_000, size=2))
    gaps, partner = KDTree(target.rest).query(source.rest)
    truth = np.column_stack([np.arange(len(gaps)), partner])[gaps < 0.05]
    return Case(source.shape, target.shape, truth, float(np.linalg.norm(np.ptp(target.shape.points, axis=0))))


def featureless(number: int, rng: Generator) -> Case:
    """Two stretches of a tunnel, a corridor or a wall. Only their placement says how far they overlap."""

    def stretch(start: float, end: float) -> Floats:
        angles, along = rng.uniform(0, 2 * np.pi, 5000), rng.uniform(start, end, 5000)
        across = np.column_stack([np.cos(angles), np.sin(angles)])
        sections = across, across / np.abs(across / [1, 1.4]).max(1, keepdims=True), np.outer(angles, [0.6, 0])
        return np.column_stack([sections[number % 3], along]) + rng.normal(0, 0.004, (5000, 3))

    start = rng.uniform(1, 6)
    case = _in_one_frame(stretch(start, start + rng.uniform(3, 9)), stretch(0, 10))
    source = Shape(Rotation.from_rotvec(rng.normal(0, 0.003, 3)).apply(case.source.points) + rng.normal(0, 0.02, 3))
    return replace(case, source=source, placement="kept")


def changed(number: int, rng: Generator) -> Case:
    """A slope that may have snow on it, or a dented part that may have shrunk. Each lies about where it belongs."""
    if number % 3:
        count, snow = int(rng.integers(3000, 12_000)), rng.choice([0, 0.1, 0.3])
        source, target = (changes.slope(count, snow * side, 2 * number + side, 10 + number)[0] for side in (1, 0))
    else:
        source, target = (changes.dented(changes.wedge(), 8000, seed=2 * number + side)[0] for side in (1, 0))
        source = (source - source.mean(0)) * rng.choice([1, 0.99]) + source.mean(0)
    case = _case(Specimen(Shape(source), source), Specimen(Shape(target), target))
    return replace(case, placement="rough")


def plans(number: int, rng: Generator) -> Case:
    """A scan of a flat part, turned within its plane. It slides too, but its outline says where it belongs."""
    source, target = (silhouette([*STROKES][number % len(STROKES)], 2500, seed) for seed in (number, number + 100))
    own, theirs = (padded(each - each.mean(0), 3) + rng.normal(0, 0.001, (len(each), 3)) for each in (source, target))
    turned = Rotation.from_rotvec([0, 0, rng.uniform(0.5, 5.8)]).apply(own)
    case = _case(Specimen(Shape(turned), source), Specimen(Shape(theirs), target))
    return replace(case, placement="kept")


def beads(number: int, rng: Generator) -> Case:
    """Loose points with noise. Some are missing or false, and the rest may be warped."""
    points = _loose_points(rng)
    (count, dimension), kept = points.shape, len(points) if number % 2 else round(len(points) * rng.uniform(0.6, 1))
    noise = rng.normal(0, rng.choice([0, 0.01, 0.05]) / count ** (1 / dimension), points.shape)
    warp = rng.uniform(0.01, 0.06) * (number % 3 == 0) * np.sin(points @ rng.normal(0, 2, (dimension, dimension)))
    seen = np.vstack(
        [(points + noise + warp)[:kept], rng.permuted(points, axis=0)[: (count - kept) * (number % 4 == 0)]]
    )
    truth = np.column_stack([np.arange(len(seen)), np.where(np.arange(len(seen)) < kept, np.arange(len(seen)), -1)])
    return Case(Shape(seen), Shape(points), truth, size_from_points(points) / 2, _by_distances(number))


def outlines(number: int, rng: Generator) -> Case:
    """A flat shape, filled twice, and perhaps warped."""
    name, count = [*STROKES][number % len(STROKES)], int(rng.integers(150, 600))
    source, target = (silhouette(name, count, seed) for seed in (number, number + 100))
    warped = source + rng.choice([0, 0.05, 0.1]) * np.sin(source @ rng.normal(0, 1.5, (2, 2)))
    return replace(
        _case(Specimen(Shape(warped), source), Specimen(Shape(target), target)), options=_by_distances(number)
    )


def unrelated(number: int, rng: Generator) -> Case:
    """Two that have nothing in common, though most are of one kind."""
    if number % 4 == 0:
        shapes = [Shape(hall.scans(10, seed=200 + 2 * number + side)[0][::2]) for side in range(2)]
    elif number % 4 == 1:
        solids = _stone(rng.normal(0, 2, (4, 8)), rng), _creature(rng, [*SPECIES][number // 4 % 2], "standing")
        shapes = [_damaged(solids[0], number // 4 % 4, rng).shape, solids[1].shape]
    else:
        points = _loose_points(rng)
        shapes = [Shape(points), Shape(rng.permuted(points, axis=0))]
    return Case(shapes[0], shapes[1], np.array([[0, -1]]), 1.0, _by_distances(number) if number % 4 > 1 else {})


FAMILIES: dict[Callable[[int, Generator], Case], int] = {
    poses: 28, builds: 14, chairs: 10, stones: 12, copies: 20, one_limb: 10, halls: 8, rooms: 30, maps: 6,
    featureless: 9, plans: 5, changed: 15, beads: 60, outlines: 10, unrelated: 40,
}  # fmt: skip
"""With the number of pairs of each."""


def _case(source: Specimen, target: Specimen) -> Case:
    truth = np.column_stack([np.arange(len(source.shape)), true_partners(source, target)])
    unit = None if target.shape.faces is not None else size_from_points(target.shape.points)
    return Case(source.shape, target.shape, truth, unit)


def _in_one_frame(source: Floats, target: Floats) -> Case:
    """Scans in metres, which are right within 0.2."""
    gaps, partner = KDTree(target).query(source)
    truth = np.column_stack([np.arange(len(source)), np.where(gaps < 0.06, partner, -1)])
    return Case(Shape(source), Shape(target), truth, 2.0)


def _by_distances(number: int) -> dict[str, Any]:
    """Every fifth pair is matched as two distance matrices or embeddings would be."""
    return {"rigid": False, "refine": False} if number % 5 == 0 else {}


def _creature(rng: Generator, species: str, pose: str, build: float = 0.0) -> Specimen:
    found = creature(str(pose), int(rng.choice([1200, 2500])), int(rng.integers(100, 10_000)), species)
    return replace(found, shape=replace(found.shape, points=found.shape.points * rng.normal(1, build, 3)))


def _damaged(whole: Specimen, kind: int, rng: Generator) -> Specimen:
    seed, direction = int(rng.integers(10_000)), rng.normal(size=3)
    ways: list[Callable[[], Specimen]] = [
        lambda: whole,
        lambda: damage.cut(whole, keep=rng.uniform(0.4, 0.85), direction=direction),
        lambda: damage.add_outliers(damage.sample_surface(whole, noise=0.002, seed=seed), seed=seed),
        lambda: damage.partial_scan(whole, direction=direction, points=6000, seed=seed),
        lambda: damage.punch_holes(whole, seed=seed),
        lambda: damage.add_floor(damage.sample_surface(whole, seed=seed), seed=seed),
        lambda: damage.fuse(whole, seed=seed),
    ]
    return ways[kind % len(ways)]()


def _stone(waves: Floats, rng: Generator) -> Specimen:
    """A ball with bumps, from a direction and a phase for each wave."""
    ball = trimesh.creation.icosphere(int(rng.choice([3, 4])))
    rest = Rotation.from_quat(rng.normal(size=4)).apply(np.array(ball.vertices))
    points = rest * (1 + 0.06 * np.sin(rest @ waves[:3] + waves[3]).sum(1, keepdims=True)) * [0.6, 0.4, 0.3]
    return Specimen(Shape(points, ball.faces), rest)


def _loose_points(rng: Generator) -> Floats:
    dimension = rng.choice([2, 3, 3, 3, 5])
    return rng.random((int(np.exp(rng.uniform(np.log(8), np.log(1500)))), dimension)) ** rng.uniform(1, 2, dimension)
