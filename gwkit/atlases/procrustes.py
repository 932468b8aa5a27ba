"""Statistics of configurations: (k, n, d) points that correspond, with NaN for those that a specimen has lost.

`weights` add up to 1, and say how much of the surface each of the n points stands for.
"""

from typing import NamedTuple

import numpy as np

from gwkit.geometry.icp import motion_generators
from gwkit.geometry.transforms import apply, kabsch
from gwkit.numerics.arrays import Floats, Mask

_ALIGNMENTS = 4  # rounds, after which the mean no longer moves
_IMPUTATIONS = 5  # likewise for the points that the modes fill in
_STILLEST = 0.1  # share of the points that count alike, so that no single one takes over
_MOST = 0.66  # share of the specimens; where fewer have a point, the modes would show what was filled in
_LEAST_REGION = 0.25  # share of the points, which still fixes a pose
_FILLING_MODES = 0.25  # share of the specimens; with more modes, each would only predict what it was given


class Modes(NamedTuple):
    """Principal components. `directions` is (m, n, d), and each has a weighted mean square of 1."""

    mean: Floats
    directions: Floats
    variances: Floats

    def first(self, count: int) -> "Modes":
        return Modes(self.mean, self.directions[:count], self.variances[:count])

    def shape(self, scores: Floats) -> Floats:
        return self.mean + np.tensordot(scores, self.directions, 1)

    def held_still(self, weights: Floats) -> Floats:
        """The directions, aligned on what varies least (Theobald and Wuttke 2006).

        Least squares would spread a change in one place over all the others.
        """
        motions, directions = similarity_motions(self.mean), self.directions
        for _ in range(_ALIGNMENTS * bool(len(directions))):
            variances = np.einsum("m,mni->n", self.variances, directions**2)
            weighted = motions * (weights / (variances + np.quantile(variances, _STILLEST) + 1e-300))[:, None]
            normal, wanted = (np.einsum("ani,bni->ab", weighted, each, optimize=True) for each in (motions, directions))
            directions = directions - np.tensordot(np.linalg.lstsq(normal, wanted, rcond=None)[0].T, motions, 1)
        return directions

    def scores(self, configurations: Floats, weights: Floats) -> Floats:
        """Of aligned ones. What one has lost is taken to be as likely as the modes allow."""
        directions, known = self.directions.reshape(-1, self.mean.size), is_present(configurations)
        differences = np.nan_to_num(configurations - self.mean) * weights[:, None]
        scores = differences.reshape(len(known), -1) @ directions.T
        for at in np.flatnonzero(~known.all(1) & bool(len(directions))):
            lost = (self.directions[:, ~known[at]] * weights[~known[at], None] ** 0.5).reshape(len(directions), -1)
            prior = weights[~known[at]].sum() * self.variances[-1] / self.variances
            scores[at] = np.linalg.solve(np.diag(1 + prior) - lost @ lost.T, scores[at])
        return scores


def similarity_motions(points: Floats) -> Floats:
    """(7, n, 3) how the points move under small shifts, turns and a scaling."""
    return np.pad(points, ((0, 0), (0, 1)), constant_values=1) @ motion_generators(3, True)[:, :3].swapaxes(1, 2)


def is_present(points: Floats) -> Mask:
    return np.all(np.isfinite(points), axis=-1)


def shared_region(configurations: Floats) -> Mask:
    """The points that most specimens have; or, among mere fragments, those that are best preserved."""
    shares = is_present(configurations).mean(0)
    return shares >= min(_MOST, np.quantile(shares, 1 - _LEAST_REGION))


def normalised(points: Floats, weights: Floats) -> Floats:
    """Centred, with a root mean square of 1."""
    points = points - weights @ points
    return points / np.sqrt(weights @ (points**2).sum(1))


def similarity(points: Floats, onto: Floats, weights: Floats) -> Floats:
    """The transform that gives what the two have in common the same place, orientation and size."""
    known = is_present(points) & is_present(onto)
    return kabsch(points[known], onto[known], weights[known], rescale=True)


def aligned(configurations: Floats, onto: Floats, weights: Floats) -> Floats:
    return np.array([apply(similarity(each, onto, weights), each) for each in configurations])


def procrustes_mean(configurations: Floats, start: Floats, weights: Floats) -> Floats:
    """In the orientation of `start`, which also stands in for what no specimen has."""
    mean, counts = normalised(start, weights), is_present(configurations).sum(0)[:, None]
    for _ in range(_ALIGNMENTS):
        total = sum(np.nan_to_num(apply(similarity(each, mean, weights), each)) for each in configurations)
        mean = normalised(np.where(counts > 0, total / np.maximum(counts, 1), mean), weights)
    return mean


def principal_modes(configurations: Floats, weights: Floats, fallback: Floats) -> Modes:
    """Of aligned configurations. Lost points are filled in from the leading modes, and from `fallback` at first."""
    lost = np.isnan(configurations)
    filled = np.where(lost, fallback, configurations)
    for _ in range(_IMPUTATIONS * bool(lost.any())):
        leading = _modes(filled, weights).first(int(_FILLING_MODES * len(filled)))
        filled = np.where(lost, leading.shape(leading.scores(configurations, weights)), configurations)
    return _modes(filled, weights)


def _modes(configurations: Floats, weights: Floats) -> Modes:
    """From the specimens' inner products, as there are far fewer of them than coordinates."""
    mean, count = configurations.mean(0), len(configurations)
    centred = (configurations - mean).reshape(count, -1)
    values, vectors = np.linalg.eigh(centred * np.repeat(weights, mean.shape[1]) @ centred.T)
    kept = np.flatnonzero(values > 1e-12 * count)[::-1][: count - 1]
    vectors = vectors[:, kept] * np.sign((vectors[:, kept] ** 3).sum(0) + 1e-12)  # the longer tail is positive
    directions = (vectors / np.sqrt(values[kept])).T @ centred
    return Modes(mean, directions.reshape(-1, *mean.shape), values[kept] / max(count - 1, 1))


def procrustes_distances(first: Floats, second: Floats, weights: Floats) -> Floats:
    """Between each of some configurations and each of others, both of size 1 on the points that they share."""
    own, theirs = is_present(first) * weights, is_present(second).astype(float)
    x, y = np.nan_to_num(first), np.nan_to_num(second)
    shared = np.maximum(own @ theirs.T, 1e-300)[..., None]
    own_sum = np.einsum("ani,bn->abi", own[..., None] * x, theirs, optimize=True)
    their_sum = np.einsum("an,bni->abi", own, y, optimize=True)
    cross = np.einsum("ani,bnj->abij", own[..., None] * x, y, optimize=True)
    cross -= (own_sum / shared)[..., None] * their_sum[..., None, :]
    own_size = (own * (x**2).sum(2)) @ theirs.T - (own_sum**2 / shared).sum(2)
    their_size = own @ (y**2).sum(2).T - (their_sum**2 / shared).sum(2)
    values = np.linalg.svd(cross, compute_uv=False)
    values[..., -1] *= np.sign(np.linalg.det(cross))  # no reflection
    cosines = values.sum(2) / np.sqrt(np.maximum(own_size * their_size, 1e-300))
    return np.sqrt(np.clip(2 - 2 * cosines, 0, 2))
