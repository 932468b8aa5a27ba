"""The small patches of a cloud that tell which way it faces."""

from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree

PATCH_POINTS = 12


class Patches(NamedTuple):
    """For each point in `tree`: a normal of either sign, and the distance to the farthest point of its patch."""

    tree: PointTree
    normals: Floats
    reaches: Floats


def fitted_patches(points: Floats, most: int) -> Patches:
    """The patches of a random sample of up to `most` points. The cloud must hold at least `PATCH_POINTS`."""
    sample = points[np.random.default_rng(0).permutation(len(points))[:most]]
    tree = PointTree(sample)
    gaps, neighbours = tree.query(sample, k=PATCH_POINTS, workers=threads.count())
    around = sample[neighbours] - sample[neighbours].mean(1, keepdims=True)
    return Patches(tree, np.linalg.eigh(around.transpose(0, 2, 1) @ around)[1][:, :, 0], gaps[:, -1])
