"""Array types, and the check that turns a caller's data into one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwkit.errors import InputError

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def as_floats(values: ArrayLike, name: str) -> Floats:
    """`values` as a contiguous float64 array, copied only if it is not one already."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a rectangular array of real numbers")


def require_finite(array: Floats, name: str, *, non_negative: bool = False) -> None:
    """Refuse NaN, infinity and, on request, negative entries, naming the first one."""
    low, high = array.min(initial=0), array.max(initial=0)
    if not (np.isfinite(low) and np.isfinite(high)):
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{place} is NaN or infinite; remove or replace it")
    if non_negative and low < 0:
        place = np.argwhere(array < 0)[0].tolist()
        raise InputError(f"{name}{place} is negative; every entry must be 0 or more")


def as_weights(values: ArrayLike, count: int, name: str = "weights") -> Floats:
    """One non-negative mass for each of `count` points, not all zero."""
    weights = as_floats(values, name)
    if weights.shape != (count,):
        raise InputError(f"{name} has shape {weights.shape}; give one weight for each of the {count} points")
    require_finite(weights, name, non_negative=True)
    if not weights.any():
        raise InputError(f"{name} are all zero; give at least one point some mass")
    return weights
