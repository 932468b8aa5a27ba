"""What a specimen has lost, from what it has: the posterior of a Gaussian process (Lüthi et al. 2018).

Its covariance is that of the modes, plus a smooth one for all that the atlas has not seen, plus a free pose.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gwkit import threads
from gwkit.atlases.procrustes import Modes, is_present
from gwkit.geometry.icp import motion_generators
from gwkit.geometry.sampling import farthest_points
from gwkit.geometry.surface_map import filled
from gwkit.numerics.arrays import Floats, Indices, Mask

# Lengths are in centroid sizes.
_OBSERVED = 150  # vertices all over what is there, and as many among those nearest to what is lost
_NEAR = 0.2  # share of what is there that counts as nearest
_REACH = 0.7  # over which a departure from the modes stays alike: about a bone's head
_DEPARTURES = np.geomspace(1e-3, 0.2, 9)  # their sizes, of which the specimen's own data choose the likeliest
_NOISE = 0.15  # share of that by which a single vertex is off
_POSE = 0.3  # far more than the first alignment can be wrong by
_BAND = 2000  # lost vertices at a time, which bounds the memory


def completed(points: Floats, modes: Modes) -> tuple[Floats, Floats]:
    """An aligned configuration with its lost points, and the root mean square error that each is expected to have."""
    known, mean, errors = is_present(points), modes.mean, np.zeros(len(points))
    if known.all():
        return points, errors
    motions = _POSE * np.pad(mean, ((0, 0), (0, 1)), constant_values=1) @ motion_generators(3, True)[:, :3].swapaxes(1, 2)
    factors = np.concatenate([modes.directions * np.sqrt(modes.variances)[:, None, None], motions])
    seen = _observed(mean, known)
    shifts = (points - mean)[seen].ravel()

    def covariance(rows: Indices, departure: float) -> Floats:
        own, theirs = (factors[:, each].reshape(len(factors), -1) for each in (rows, seen))
        return own.T @ theirs + np.kron(departure**2 * _matern(mean[rows], mean[seen]), np.eye(3))

    def factored(departure: float) -> tuple[Floats, bool]:
        return cho_factor(covariance(seen, departure) + (_NOISE * departure) ** 2 * np.eye(len(shifts)))

    def misfit(departure: float) -> float:
        factor = factored(departure)
        return float(shifts @ cho_solve(factor, shifts) / 2 + np.log(factor[0].diagonal()).sum())

    departure = min(_DEPARTURES, key=misfit)
    factor, predicted = factored(departure), mean.copy()
    weights = cho_solve(factor, shifts)
    for band in threads.bands(len(mean), _BAND):
        rows = np.arange(len(mean))[band]
        cross, lost = covariance(rows, departure), rows[~known[rows]]
        predicted[rows] += (cross @ weights).reshape(-1, 3)
        cross = cross[np.repeat(~known[rows], 3)]
        explained = (cross * cho_solve(factor, cross.T).T).sum(1).reshape(-1, 3).sum(1)
        prior = (factors[:, lost] ** 2).sum((0, 2)) + 3 * departure**2 * (1 + _NOISE**2)
        errors[lost] = np.sqrt(np.maximum(prior - explained, 0))
    return filled(predicted, points, known), errors


def _observed(mean: Floats, known: Mask) -> Indices:
    there = np.flatnonzero(known)
    nearest = there[np.argsort(KDTree(mean[~known]).query(mean[there])[0])[: 1 + int(_NEAR * len(there))]]
    return np.union1d(*(rows[farthest_points(mean[rows], min(_OBSERVED, len(rows)), 0)[0]] for rows in (there, nearest)))


def _matern(points: Floats, others: Floats) -> Floats:
    """Of order 3/2, which carries a slope across the break."""
    lengths = 3**0.5 * cdist(points, others) / _REACH
    return (1 + lengths) * np.exp(-lengths)
