"""How well two candidate pairs of oriented points can both be right.

The cost between two points is here their distance and four angles: of each normal to the line between them, between
the normals, and a signed one that a mirror image reverses. The loss sums the squared differences, in tolerances.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.numerics.arrays import Floats, Indices

_BAND = 256  # pairs


class Limits(NamedTuple):
    """Two pairs no longer agree once their distances, or the cosines of their angles, differ by this much.

    Those closer than `shortest` agree by chance, and so do not count.
    """

    distance: float
    cosine: float
    shortest: float


def agreements(own: Floats, theirs: Floats, limits: Limits) -> csr_array:
    """max(1 - loss, 0) between every two of k pairs, given (k, 6) positions and normals on each side."""
    count, unit = len(own), np.repeat([limits.distance, 1.0], 3)
    first, second = (np.ascontiguousarray((side / unit).T, np.float32) for side in (own, theirs))

    def rows(band: slice) -> csr_array:
        size = band.stop - band.start
        starts, others = np.zeros(size + 1, np.int32), np.empty(size * count, np.int32)
        values = np.empty(size * count, np.float32)  # pages that are never written cost no memory
        _fill(first, second, band.start, limits.cosine, limits.shortest / limits.distance, starts, others, values)
        return csr_array((values[: starts[-1]].copy(), others[: starts[-1]].copy(), starts), (size, count))

    return csr_array(vstack(threads.spread(rows, threads.bands(count, _BAND)), format="csr"))


def distance_agreements(own: Floats, theirs: Floats, tolerance: float) -> csr_array:
    """The same for a few thousand pairs of plain points in any dimension, by their distances alone."""
    from scipy.spatial.distance import cdist

    gaps = (cdist(own, own) - cdist(theirs, theirs)) / tolerance
    return csr_array(np.maximum(1 - gaps**2, 0).astype(np.float32))


def length_ratios(own: Floats, theirs: Floats, bins: int, width: float, cosine: float, shortest: float) -> Floats:
    """For each pair, a histogram of log(their length / own length) to the others whose angles agree.

    It is centred on 0, and its bins have this `width`. `cosine` and `shortest` are as in `Limits`.
    """
    votes = np.zeros((len(own), bins))
    first, second = (np.ascontiguousarray(side.T, np.float32) for side in (own, theirs))
    _vote(first, second, width, cosine, shortest, votes)
    return votes


@kernel
def _vote(own: Floats, theirs: Floats, width: float, cosine: float, shortest: float, votes: Floats) -> None:
    agreement, ratio = np.empty(len(votes), np.float32), np.empty(len(votes), np.float32)
    for pair in range(len(votes)):
        for other in range(pair):  # with no branch, so that it vectorises
            a = pair_features(own, np.uint32(pair), np.uint32(other))
            b = pair_features(theirs, np.uint32(pair), np.uint32(other))
            agreement[other] = (np.float32(1) - _angle_loss(a, b) / np.float32(cosine**2)) * (
                min(a[0], b[0]) > shortest
            )
            ratio[other] = b[0] / (a[0] + np.float32(1e-9))
        for other in range(pair):
            if agreement[other] > 0:
                place = int(np.floor(np.log(ratio[other]) / width + votes.shape[1] / 2))
                if 0 <= place < votes.shape[1]:
                    votes[pair, place] += agreement[other]
                    votes[other, place] += agreement[other]


@kernel
def _fill(
    own: Floats, theirs: Floats, first: int, cosine: float, shortest: float, starts: Indices, others: Indices,
    values: Floats,
) -> None:  # fmt: skip
    gaps, near, filled = np.empty(own.shape[1], np.float32), np.empty(own.shape[1], np.uint32), 0
    (ax, ay, az), (bx, by, bz) = (own[0], own[1], own[2]), (theirs[0], theirs[1], theirs[2])
    for row in range(len(starts) - 1):
        pair, count = first + row, 0
        px, py, pz, qx, qy, qz = ax[pair], ay[pair], az[pair], bx[pair], by[pair], bz[pair]
        # Distances alone rule out most pairs, in a loop that vectorises.
        for other in range(len(gaps)):
            dx, dy, dz, ex, ey, ez = (
                ax[other] - px,
                ay[other] - py,
                az[other] - pz,
                bx[other] - qx,
                by[other] - qy,
                bz[other] - qz,
            )
            gaps[other] = abs(np.sqrt(dx * dx + dy * dy + dz * dz) - np.sqrt(ex * ex + ey * ey + ez * ez))
        for other in range(len(gaps)):
            near[np.uint64(count)] = other
            count += gaps[other] < 1
        for other in near[:count]:
            a, b = pair_features(own, np.uint32(pair), other), pair_features(theirs, np.uint32(pair), other)
            agreement = 1 - gaps[other] ** 2 - _angle_loss(a, b) / cosine**2
            others[filled], values[filled] = other, agreement
            filled += (agreement > 0) & ((min(a[0], b[0]) > shortest) | (other == pair))
        starts[row + 1] = filled


@helper
def _angle_loss(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2 + (a[3] - b[3]) ** 2 + (a[4] - b[4]) ** 2


@helper
def pair_features(side: Floats, one: np.uint32, other: np.uint32) -> tuple[float, float, float, float, float]:
    dx, dy, dz = side[0, other] - side[0, one], side[1, other] - side[1, one], side[2, other] - side[2, one]
    nx, ny, nz, mx, my, mz = side[3, one], side[4, one], side[5, one], side[3, other], side[4, other], side[5, other]
    length = np.sqrt(dx * dx + dy * dy + dz * dz)
    scale = np.float32(1) / (length + np.float32(1e-9))
    twist = dx * (ny * mz - nz * my) + dy * (nz * mx - nx * mz) + dz * (nx * my - ny * mx)
    first, second = nx * dx + ny * dy + nz * dz, mx * dx + my * dy + mz * dz
    return length, first * scale, second * scale, nx * mx + ny * my + nz * mz, twist * scale
