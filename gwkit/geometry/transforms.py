"""Rigid and similarity transforms as homogeneous matrices, in batches and in any dimension."""

import numpy as np
from scipy.sparse import csr_array

from gwkit.numerics.arrays import Floats
from gwkit.numerics.robust import geman_mcclure

_REWEIGHTINGS = 8  # after which the weights no longer change


def homogeneous(linear: Floats, shift: Floats) -> Floats:
    size = shift.shape[-1]
    matrices = np.zeros((*shift.shape[:-1], size + 1, size + 1))
    matrices[..., :size, :size], matrices[..., :size, size], matrices[..., size, size] = linear, shift, 1
    return matrices


def apply(transforms: Floats, points: Floats) -> Floats:
    return points @ np.swapaxes(transforms[..., :-1, :-1], -1, -2) + transforms[..., None, :-1, -1]


def scale_of(transform: Floats) -> float:
    return float(np.linalg.norm(transform[:-1, 0]))


def reflection(dimension: int) -> Floats:
    """The factors that mirror the first coordinate."""
    return np.append(-1.0, np.ones(dimension - 1))


def padded(points: Floats, dimension: int) -> Floats:
    """The points with zeros for the coordinates that they lack."""
    return np.pad(points, ((0, 0), (0, dimension - points.shape[1]))) if points.shape[1] < dimension else points


def kabsch(points: Floats, goals: Floats, weights: Floats, rescale: bool = False) -> Floats:
    """The transforms, with no reflection, that bring the points nearest to each batch of goals."""
    weights = (weights / weights.sum(-1, keepdims=True))[..., None]
    start, end = (weights * points).sum(-2, keepdims=True), (weights * goals).sum(-2, keepdims=True)
    linear = best_rotations(np.swapaxes(weights * (goals - end), -1, -2) @ (points - start))
    if rescale:
        before, after = ((weights * arms**2).sum((-1, -2), keepdims=True) for arms in (points - start, goals - end))
        linear *= np.sqrt(np.divide(after, before, out=np.ones_like(after), where=before * after > 0))
    return homogeneous(linear, (end - start @ np.swapaxes(linear, -1, -2))[..., 0, :])


def kabsch_of_sets(points: Floats, goals: Floats, sets: csr_array) -> Floats:
    """As `kabsch`, for each sparse row of weights on one list of pairs."""
    size, totals = points.shape[1], sets.sum(1)[:, None]
    start, end = sets @ points / totals, sets @ goals / totals
    moments = (sets @ (goals[:, :, None] * points[:, None]).reshape(-1, size**2) / totals).reshape(-1, size, size)
    rotations = best_rotations(moments - end[:, :, None] * start[:, None])
    return homogeneous(rotations, end - np.einsum("nij,nj->ni", rotations, start))


def best_rotations(covariances: Floats) -> Floats:
    """The proper rotation nearest to each matrix."""
    left, _, right = np.linalg.svd(covariances)
    left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def robust_kabsch(points: Floats, goals: Floats, rescale: bool = False) -> Floats:
    """As `kabsch`, when up to half the goals are wrong: least squares reweighted by the Geman-McClure loss."""
    weights = np.ones(goals.shape[:-1])
    for _ in range(_REWEIGHTINGS):
        transforms = kabsch(points, goals, weights, rescale)
        squares = ((apply(transforms, points) - goals) ** 2).sum(-1)
        weights = geman_mcclure(squares / (np.median(squares, axis=-1, keepdims=True) + 1e-30))
    return transforms
