"""A collection with a known mode of variation: stones that are more or less stretched and bent."""

from functools import cache

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import gwkit
from tests.matching.test_specimens import stone

AMOUNTS = np.array([-1.5, 0, 1.5, -0.5, 0.8])
SIZES = np.array([1, 10, 0.5, 2, 3])
MIRRORED, BROKEN = 3, 4
PROBES = trimesh.creation.icosphere(1).vertices


def specimen(amount, size=1.0, seed=0, mirrored=False, below=np.inf):
    """Each has a mesh and a placement of its own. With where the probes lie on it."""
    ball, (meshing, turn) = trimesh.creation.icosphere(3), Rotation.random(2, random_state=seed)
    directions = meshing.apply(np.array(ball.vertices))
    points, probes = (
        turn.apply(stone(each, amount) * [1, 1, -1 if mirrored else 1]) * size + seed for each in (directions, PROBES)
    )
    mesh = trimesh.Trimesh(points, ball.faces[(directions[ball.faces, 0] < below).all(1)])
    return gwkit.Shape(mesh.vertices, mesh.faces, name=f"stone{seed}.ply"), probes


@cache
def stones():
    return [
        specimen(amount, size, at, at == MIRRORED, 0.7 if at == BROKEN else np.inf)
        for at, (amount, size) in enumerate(zip(AMOUNTS, SIZES, strict=True))
    ]


@cache
def stone_atlas():
    return gwkit.atlas([shape for shape, _ in stones()], template=stones()[1][0], allow_mirror=True)
