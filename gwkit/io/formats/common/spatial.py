"""Vectors as the three-dimensional formats store them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats

_MOST_COLUMNS = 12  # of a scan: an index, a position, an intensity, a colour with opacity and a normal


def in_3d(vectors: Floats) -> Floats:
    """`vectors` with zeros for the coordinates that they lack."""
    if vectors.shape[1] > 3:
        raise InputError(f"the points have {vectors.shape[1]} coordinates; project them to 3")
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def in_rows(points: NDArray[Any]) -> NDArray[Any]:
    """Two or three long rows are axes, as MATLAB's users keep points. So few points would have no shape."""
    return points.T if points.ndim == 2 and len(points) in (2, 3) and points.shape[1] > _MOST_COLUMNS else points
