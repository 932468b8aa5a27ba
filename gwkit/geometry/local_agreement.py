"""The agreement of `pair_agreement` for shapes that bend: only between the candidates of neighbouring points.

Nearly half of those agree, so they are kept in dense rows, whose loops vectorise. SciPy's sparse rows take three times
as long. A byte for each keeps them in the cache.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gwkit.compiled import kernel
from gwkit.geometry.pair_agreement import Limits, pair_features
from gwkit.numerics.arrays import Floats, Indices

Bytes = NDArray[np.uint8]

_FULL = 255  # agreement, as a byte
_RUN = 64  # rows are read in whole runs of this length, past their end, so that no loop has a scalar remainder


class LocalAgreements:
    """A symmetric matrix over n k pairs, of which one triangle is stored.

    Args:
        own: (n, 6) positions and normals.
        theirs: (n, k, 6) the candidates of each.
        neighbours: (n, n) a weight for each two points that are compared, given once.
        stretch: the share of a distance that is added to its tolerance.
    """

    def __init__(self, own: Floats, theirs: Floats, neighbours: csr_array, limits: Limits, stretch: float) -> None:
        self._lists = neighbours.indptr.astype(np.int64), neighbours.indices.astype(np.int64)
        self._each, self._values = theirs.shape[1], np.empty(neighbours.nnz * theirs.shape[1] ** 2 + _RUN, np.uint8)
        self._weights = neighbours.data / np.float32(_FULL)
        own, theirs = np.ascontiguousarray(own.T, np.float32), np.ascontiguousarray(theirs, np.float32)
        _fill(own, theirs, *self._lists, limits.distance, stretch, limits.cosine, self._values)

    def times(self, masses: Floats) -> Floats:
        """The product with n k values, worked out in single precision."""
        shares = masses.astype(np.float32).reshape(-1, self._each)
        return (
            _product(self._values, self._weights, *self._lists, shares, tuple(range(self._each))).ravel().astype(float)
        )

    def under_loss(self, loss: Callable[[float], float]) -> None:
        """In place of the square, this loss of a difference that is measured in tolerances. It is 1 at 1."""
        differences = np.sqrt(1 - np.arange(_FULL + 1) / _FULL)
        self._values = np.array([round(_FULL * (1 - loss(each))) for each in differences], np.uint8)[self._values]


@kernel
def _fill(
    own: Floats, theirs: Floats, firsts: Indices, neighbours: Indices, distance: float, stretch: float, cosine: float,
    values: Bytes,
) -> None:  # fmt: skip
    each, one, steep = theirs.shape[1], np.float32(1), np.float32(cosine**-2)
    table = np.empty((12, each * np.max(firsts[1:] - firsts[:-1])), np.float32)
    x, y, z, mx, my, mz = table[0], table[1], table[2], table[3], table[4], table[5]
    lengths, rises, falls, turns, twists = table[6], table[7], table[8], table[9], table[10]
    slopes, full = table[11], np.float32(_FULL)
    for point in range(len(theirs)):
        count = 0
        for edge in range(firsts[point], firsts[point + 1]):
            known = pair_features(own, np.uint32(point), np.uint32(neighbours[edge]))
            for end in theirs[neighbours[edge]]:
                for row in range(6):
                    table[row, count] = end[row]
                lengths[count], rises[count], falls[count], turns[count], twists[count] = known
                slopes[count] = 1 / (distance + stretch * known[0])
                count += 1
        for rank in range(each):
            px, py, pz, nx, ny, nz = theirs[point, rank]
            line = values[firsts[point] * each * each + rank * count :][:count]
            for other in range(len(line)):
                dx, dy, dz, ox, oy, oz = x[other] - px, y[other] - py, z[other] - pz, mx[other], my[other], mz[other]
                length = np.sqrt(dx * dx + dy * dy + dz * dz)
                scale = one / (length + np.float32(1e-9))
                rise = (nx * dx + ny * dy + nz * dz) * scale - rises[other]
                fall = (ox * dx + oy * dy + oz * dz) * scale - falls[other]
                turn = nx * ox + ny * oy + nz * oz - turns[other]
                volume = dx * (ny * oz - nz * oy) + dy * (nz * ox - nx * oz) + dz * (nx * oy - ny * ox)
                twist, gap = volume * scale - twists[other], (length - lengths[other]) * slopes[other]
                loss = gap * gap + steep * (rise * rise + fall * fall + turn * turn + twist * twist)
                line[other] = np.int32(full * (one - loss if loss < one else np.float32(0)) + np.float32(0.5))


@kernel
def _product(
    values: Bytes, weights: Floats, firsts: Indices, neighbours: Indices, shares: Floats, ranks: tuple[int, ...]
) -> Floats:
    """The length of `ranks` is part of its type, which unrolls the short loops."""
    result, each = np.zeros_like(shares), len(ranks)
    widest = each * np.max(firsts[1:] - firsts[:-1]) + _RUN
    theirs, sums = np.empty(widest, np.float32), np.empty(widest, np.float32)
    for point in range(len(shares)):
        around, weight = neighbours[firsts[point] : firsts[point + 1]], weights[firsts[point] :]
        count = each * len(around)
        for place in range(len(around)):
            for rank in range(each):
                theirs[np.uint64(place * each + rank)] = weight[place] * shares[np.uint64(around[place]), rank]
        padded = -(-count // _RUN) * _RUN
        for other in range(count, padded):
            theirs[np.uint64(other)] = 0
        for other in range(padded):
            sums[other] = 0
        for rank in range(each):
            line = values[firsts[point] * each * each + rank * count :][:padded]
            share, total = shares[point, rank], np.float32(0)
            for other in range(len(line)):
                value = np.float32(line[other])
                total += value * theirs[other]
                sums[other] += value * share
            result[point, rank] += total
        for place in range(len(around)):
            for rank in range(each):
                result[np.uint64(around[place]), rank] += weight[place] * sums[np.uint64(place * each + rank)]
    return result
