"""Vectors as the three-dimensional formats store them."""

import numpy as np

from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats


def in_3d(vectors: Floats) -> Floats:
    """`vectors` with zeros for the coordinates that they lack."""
    if vectors.shape[1] > 3:
        raise InputError(f"the points have {vectors.shape[1]} coordinates; project them to 3")
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])
