"""The transforms that lay the principal axes of two whole shapes on each other."""

from itertools import product

import numpy as np

from gwkit.geometry.transforms import homogeneous
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats

_FLIPPED_AXES = 4  # the longest are tried either way round; each doubles the starts


def by_principal_axes(pair: RigidPair) -> Floats:
    clouds = pair.moving, pair.fixed
    own, theirs = (np.linalg.eigh(each.covariance)[1] for each in clouds)
    flipped = min(len(own), _FLIPPED_AXES)
    signs = np.ones((2**flipped, len(own)))
    signs[:, -flipped:] = list(product((1, -1), repeat=flipped))
    rotations = (theirs * signs[:, None]) @ own.T
    rotations = rotations[np.linalg.det(rotations) > 0]
    return homogeneous(rotations, clouds[1].centre - rotations @ clouds[0].centre)
