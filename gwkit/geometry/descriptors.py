"""Local shape descriptors, and the pairs of points whose descriptors are most alike.

Like FPFH (Rusu et al. 2009), a descriptor holds histograms of the angles between a point's normal, a neighbour's and
the line that joins them. Here there is one set for each shell of distance, and only the point's own normal needs a
sign: a scan does not say which side of it is the outer one.
"""

from typing import Any

import numpy as np

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.numerics.arrays import Floats, Indices

_SHELLS, _BINS = 3, 7
_ELEVATION, _BEND, _TWIST, _TURN = _ANGLES = range(4)
_BAND = 128  # points that are compared at a time, which keeps their similarities in the cache


def describe(points: Floats, normals: Floats, radius: float) -> Floats:
    """A unit vector for each point of an even sample of a surface in 3D."""
    axes, normals = np.ascontiguousarray(points.T / radius, np.float32), np.ascontiguousarray(normals, np.float32)
    counts = np.zeros((len(points), _SHELLS + 1, len(_ANGLES), _BINS + 1), np.float32)
    threads.spread(lambda band: _count(axes, normals, band.start, counts[band]), threads.bands(len(points), _BAND))
    bins = counts[:, :_SHELLS, :, :_BINS].reshape(-1, _BINS)
    # Each shell counts alike, however much of it the scan has missed. Roots keep a plane's one full bin from ruling.
    roots = np.sqrt(bins / (bins @ np.ones((_BINS, 1), np.float32) + np.float32(1e-3))).reshape(len(points), -1)
    return roots / np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), np.float32(1e-6))


def from_other_side(descriptors: Floats) -> Floats:
    """What the descriptors would be with all normals reversed."""
    histograms = descriptors.reshape(-1, _SHELLS, len(_ANGLES), _BINS).copy()
    histograms[:, :, [_ELEVATION, _BEND]] = histograms[:, :, [_ELEVATION, _BEND], ::-1]
    return histograms.reshape(descriptors.shape)


def in_mirror(descriptors: Floats) -> Floats:
    """What the descriptors would be on the mirror image."""
    histograms = descriptors.reshape(-1, _SHELLS, len(_ANGLES), _BINS).copy()
    histograms[:, :, _TWIST] = histograms[:, :, _TWIST, ::-1]
    return histograms.reshape(descriptors.shape)


def least_flat(descriptors: Floats, count: float) -> Indices:
    """Just over `count` points, those least like a plane, on which every angle falls in its middle bin."""
    middle = descriptors.reshape(-1, _SHELLS, len(_ANGLES), _BINS)[:, :, [_ELEVATION, _BEND, _TWIST], _BINS // 2]
    return np.argsort(middle.sum((1, 2)))[: int(count) + 1]


def alike_pairs(own: Floats, theirs: Floats) -> tuple[Indices, Floats]:
    """Each descriptor with its nearest of the others; and for each pair -1 if that is from the other side, else 1."""
    found = _nearest(own, theirs)
    found = found[np.unique(found[:, 0] * len(theirs) + found[:, 1], return_index=True)[1]]
    return found[:, :2], 1.0 - 2 * found[:, 2]


def _nearest(own: Floats, theirs: Floats) -> Indices:
    """Rows of (own, theirs, whether reversed). In so many dimensions a matrix product is faster than a tree."""
    both = np.ascontiguousarray(np.vstack([theirs, from_other_side(theirs)]).T)

    def best_of_band(band: slice) -> tuple[Indices, Floats, Indices]:
        alike = own[band] @ both
        return alike.argmax(1), *_column_maxima(alike, band.start)

    there, most, rows = zip(*threads.spread(best_of_band, threads.bands(len(own), _BAND)), strict=True)
    reversed_, partner = np.divmod(np.concatenate(there), len(theirs))
    # A row for each band and side.
    best, columns = np.reshape(most, (-1, len(theirs))).argmax(0), np.arange(len(theirs))
    back = np.reshape(rows, (-1, len(theirs)))[best, columns]
    return np.column_stack([np.r_[: len(own), back], np.r_[partner, columns], np.r_[reversed_, best % 2]])


@kernel
def _column_maxima(values: Floats, first: int) -> tuple[Floats, Indices]:
    """And their rows, counted from `first`. NumPy's argmax down the columns is slower than the product itself."""
    most, rows = values[0].copy(), np.full(values.shape[1], first, np.int32)
    for row in range(1, len(values)):
        line, number = values[row], np.int32(first + row)
        for column in range(len(line)):
            is_more = np.int32(line[column] > most[column])
            rows[column] += is_more * (number - rows[column])
            most[column] = max(most[column], line[column])
    return most, rows


@kernel
def _count(axes: Floats, normals: Floats, first: int, counts: Floats) -> None:
    """Within distance 1. Looking at every point vectorises, and for some thousands is faster than a tree."""
    count, one = axes.shape[1], np.float32(1)
    squares, near, table = np.empty(count, np.float32), np.empty(count + 1, np.uint32), np.empty((6, count), np.float32)
    x, y, z, mx, my, mz = table[0], table[1], table[2], table[3], table[4], table[5]
    for row in range(len(counts)):
        (px, py, pz), (nx, ny, nz), found = axes[:, first + row], normals[first + row], 0
        for other in range(count):
            squares[other] = (axes[0, other] - px) ** 2 + (axes[1, other] - py) ** 2 + (axes[2, other] - pz) ** 2
        for other in range(count):
            near[np.uint64(found)] = other
            found += (squares[other] > 0) & (squares[other] < one)
        for k in range(found):
            x[k], y[k], z[k] = axes[0, near[k]] - px, axes[1, near[k]] - py, axes[2, near[k]] - pz
            mx[k], my[k], mz[k] = normals[near[k], 0], normals[near[k], 1], normals[near[k], 2]
        for k in range(found):
            length = np.sqrt(x[k] * x[k] + y[k] * y[k] + z[k] * z[k])
            dx, dy, dz, cosine = x[k] / length, y[k] / length, z[k] / length, nx * mx[k] + ny * my[k] + nz * mz[k]
            side = one if cosine >= 0 else -one
            twist = mx[k] * (ny * dz - nz * dy) + my[k] * (nz * dx - nx * dz) + mz[k] * (nx * dy - ny * dx)
            shell = min(max(length * np.float32(_SHELLS) - np.float32(0.75), one - one), np.float32(_SHELLS - 1))
            _add(counts, row, shell, _ELEVATION, nx * dx + ny * dy + nz * dz)
            _add(counts, row, shell, _BEND, side * (mx[k] * dx + my[k] * dy + mz[k] * dz))
            _add(counts, row, shell, _TWIST, side * twist)
            _add(counts, row, shell, _TURN, np.float32(2) * np.sqrt(max(one - abs(cosine), one - one)) - one)


@helper
def _add(counts: Floats, row: int, shell: Any, angle: int, value: Any) -> None:
    """A value from -1 to 1 is shared between the nearest two bins, in the nearest two shells."""
    one = np.float32(1)
    place = (min(max(value, -one), one) + one) * np.float32((_BINS - 1) / 2)
    low, inner = np.uint32(place), np.uint32(shell)
    high, outer = np.uint32(low + 1), np.uint32(inner + 1)
    above, beyond = place - np.float32(low), shell - np.float32(inner)
    counts[row, inner, angle, low] += (one - above) * (one - beyond)
    counts[row, inner, angle, high] += above * (one - beyond)
    counts[row, outer, angle, low] += (one - above) * beyond
    counts[row, outer, angle, high] += above * beyond
