"""What a specimen has lost, from what it has: the posterior of a Gaussian process (Lüthi et al. 2018).

Its covariance is that of the modes, plus a smooth one for all that the atlas has not seen, plus a free pose.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from gwkit import threads
from gwkit.atlases.procrustes import Modes, is_present, similarity_motions
from gwkit.geometry.sampling import farthest_points
from gwkit.geometry.surface_map import filled
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

# Lengths are in centroid sizes.
_OBSERVED = 300  # vertices, spread over what is there
_SLIDE, _RIM = 0.3, 0.05  # a match slides at a break, so points there count as that far off; and this fades over that
_REACH = 0.7  # over which a departure from the modes stays alike: about a bone's head
_DEPARTURES = np.geomspace(1e-3, 0.2, 9)  # their sizes, of which the specimen's own data choose the likeliest
_NOISE = 0.3  # share of that by which a single vertex is off
_MATCHING = 2.0  # times the posterior's deviation that is measured on left-out specimens, whose matches err too
_POSE = 0.3  # far more than the first alignment can be wrong by
_BAND = 2000  # lost vertices at a time, which bounds the memory


def completed(points: Floats, modes: Modes) -> tuple[Floats, Floats]:
    """An aligned configuration with its lost points, and the root mean square error that each is expected to have."""
    known, mean, errors = is_present(points), modes.mean, np.zeros(len(points))
    if known.all():
        return points, errors
    motions = _POSE * similarity_motions(mean)
    factors = np.concatenate([modes.directions * np.sqrt(modes.variances)[:, None, None], motions])
    seen = np.flatnonzero(known)[farthest_points(mean[known], min(_OBSERVED, known.sum()), 0)[0]]
    shifts, slides = (points - mean)[seen].ravel(), np.repeat(_SLIDE * _nearness(mean[seen], mean[~known]), 3)

    def covariance(rows: Indices, departure: float) -> Floats:
        own, theirs = (factors[:, each].reshape(len(factors), -1) for each in (rows, seen))
        return own.T @ theirs + np.kron(departure**2 * _matern(mean[rows], mean[seen]), np.eye(3))

    def factored(departure: float) -> tuple[Floats, bool]:
        return cho_factor(covariance(seen, departure) + np.diag((_NOISE * departure) ** 2 + slides**2))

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
        errors[lost] = _MATCHING * np.sqrt(np.maximum(prior - explained, 0))
    seam = filled(predicted, points, known)[~known] - predicted[~known]
    predicted[~known] += seam * _nearness(mean[~known], mean[known])[:, None]
    return np.where(known[:, None], points, predicted), errors


def _nearness(points: Floats, others: Floats) -> Floats:
    return np.exp(-PointTree(others).query(points)[0] / _RIM)


def _matern(points: Floats, others: Floats) -> Floats:
    """Of order 3/2, which carries a slope across the break."""
    lengths = 3**0.5 * cdist(points, others) / _REACH
    return (1 + lengths) * np.exp(-lengths)
