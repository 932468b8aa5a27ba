"""Things that change: a dented part, a slope under snow, a dog that walks. `python -m assets.changes` writes some."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import gwkit
from assets.anatomy import Pose
from assets.dog import DOG
from assets.skinning import bend
from gwkit.numerics.arrays import Floats

_CORNERS = (0, 0, 0), (90, 0, 0), (80, 50, 0), (0, 60, 0), (12, 8, 26), (64, 6, 20), (58, 36, 22), (10, 44, 32)
_FAULTS = ((30, 24, 26), 6, -0.5), ((72, 20, 10), 4, 0.35)  # the centre, radius and height of each, in mm


def wedge() -> trimesh.Trimesh:
    """A machined part in millimetres, with no symmetry."""
    return trimesh.convex.convex_hull(np.array(_CORNERS))


def dented(model: trimesh.Trimesh, points: int = 20_000, noise: float = 0.02, seed: int = 0) -> tuple[Floats, Floats]:
    """A scan of the wedge with a dent and a bump, in its frame; and each point's true deviation."""
    on, faces = trimesh.sample.sample_surface(model, points, seed=seed)
    deviation = np.random.default_rng(seed).normal(0, noise, points)
    for centre, radius, height in _FAULTS:
        deviation += height * np.exp(-((on - centre) ** 2).sum(1) / radius**2)
    return on + deviation[:, None] * model.face_normals[faces], deviation


def slope(points: int = 6000, snow: float = 0.0, seed: int = 0, ground: int = 0) -> tuple[Floats, Floats]:
    """A survey of 40 by 40 m with 1 cm of noise; and the depth of the snow, which lies on two fifths of it."""
    rng, waves = np.random.default_rng([seed, 1]), np.random.default_rng(ground).normal(size=(3, 12))
    lengths, (x, y) = np.geomspace(30, 4, 12), 40 * rng.random((2, points))
    heights = 0.2 * x + np.sin(4 * (np.outer(x, waves[0]) + np.outer(y, waves[1])) / lengths + waves[2]) @ lengths / 60
    depth = snow * np.clip((y - 24) / 2, 0, 1) * (1 + 0.3 * np.sin(x / 5))
    return np.column_stack([x, y, heights + depth]) + rng.normal(0, 0.01, (points, 3)), depth


def through(poses: Sequence[Pose], steps: int) -> list[Pose]:
    """So many steps from each pose to the next, coming to rest in each."""
    shares = (1 - np.cos(np.pi * np.arange(steps) / steps)) / 2
    return [*(_between(*ends, share) for ends in pairwise(poses) for share in shares), poses[-1]]


def _between(first: Pose, second: Pose, share: float) -> Pose:
    ends = {bone: np.array([pose.get(bone, (0, 0, 0)) for pose in (first, second)]) for bone in first | second}
    return {bone: tuple((1 - share) * start + share * end) for bone, (start, end) in ends.items()}


def write(folder: Path) -> None:
    (folder / "walk").mkdir(parents=True, exist_ok=True)
    wedge().export(folder / "model.stl")
    gwkit.save(gwkit.Shape(Rotation.from_rotvec([1, 2, 3]).apply(dented(wedge())[0]) + 100), folder / "scan.ply")
    standing = trimesh.load_mesh(Path(__file__).with_name("a.ply"), process=False)
    for number, pose in enumerate(through([DOG.poses[name] for name in ("standing", "walking", "leaping")], 3)):
        rest = trimesh.sample.sample_surface(standing, 6000, seed=number)[0]
        gwkit.save(gwkit.Shape(bend(rest, DOG.skeleton, pose)), folder / "walk" / f"scan_{number}.ply")


if __name__ == "__main__":
    write(Path())
