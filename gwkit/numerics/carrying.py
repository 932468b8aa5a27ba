"""Carrying per-vertex values across a match."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwkit import threads
from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_BLANKS = {"f": np.nan, "c": np.nan, "i": -1, "O": None, "M": "NaT", "m": "NaT"}


class Blends(NamedTuple):
    """For each vertex of one shape, three vertices of the other and its weights on them; -1 without a partner."""

    corners: Indices
    weights: Floats

    @property
    def nearest(self) -> Indices:
        return self.corners[np.arange(len(self.corners)), self.weights.argmax(1)]


def blended(values: ArrayLike, blends: Blends, count: int, side: str, fill: Any) -> NDArray[Any]:
    """As `carried`. Floats are interpolated; anything else is a label, and comes from the nearest corner."""
    corners, weights = blends
    result = carried(values, blends.nearest, count, side, fill)
    if result.dtype.kind in "fc":
        rows, given = corners[:, 0] >= 0, np.asarray(values)
        shares = weights[rows].reshape(-1, 3, *[1] * (given.ndim - 1))
        # A corner without weight must not pass on a NaN or an infinity.
        result[rows] = (np.where(shares > 0, given[corners[rows]], 0) * shares).sum(1)
    return result


def carried(values: ArrayLike, index: Indices, count: int, side: str, fill: Any) -> NDArray[Any]:
    """Row `index[i]` of the `count` values that belong to `side`, or the fill where that is -1."""
    given = np.asarray(values)
    if given.shape[:1] != (count,):
        raise InputError(f"values have shape {given.shape}; give one row for each of the {side}'s {count} vertices")
    result = given[index]
    if fill is None:
        fill = _BLANKS.get(given.dtype.kind, np.zeros((), given.dtype))
    elif given.dtype.kind in "US":  # a longer fill would be cut short
        result = result.astype(np.promote_types(given.dtype, np.asarray(fill, given.dtype.kind).dtype))
    try:
        with np.errstate(invalid="ignore"):
            blank = np.asarray(fill, dtype=result.dtype)
        if given.dtype.kind in "iub" and not np.array_equal(blank, fill):
            raise ValueError
        result[index < 0] = blank
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"fill {fill!r} does not fit values of type {given.dtype}; give one like a row") from None
    return result


def claimants(partners: Indices, confidence: Floats, points: Floats) -> Indices:
    """For each target point, the surest source vertex that went to it, else one that went close by, else -1.

    A match from a coarser source skips many target vertices, which are not unmatched for that.
    """

    rows = np.flatnonzero(partners >= 0)
    rows = rows[np.argsort(confidence[rows], kind="stable")]
    claimant = np.full(len(points), -1)
    claimant[partners[rows]] = rows
    finite = np.isfinite(points).all(1)
    hit, skipped = np.flatnonzero((claimant >= 0) & finite), np.flatnonzero((claimant < 0) & finite)
    if len(hit) < 20 or not len(skipped):
        return claimant
    tree = PointTree(points[hit])
    spacing = tree.query(tree.data, k=[5], workers=threads.count())[0][:, 0]
    reach = np.minimum(1.3 * spacing, 4 * np.median(spacing))
    gaps, nearest = tree.query(points[skipped], distance_upper_bound=reach.max(), workers=threads.count())
    nearest = np.minimum(nearest, len(hit) - 1)
    claimant[skipped] = np.where(gaps <= reach[nearest], claimant[hit[nearest]], -1)
    return claimant
