"""Thin factors for the costs of a metric, from the rows of a few sites: a least-squares form of Nystrom's method."""

from functools import cached_property

import numpy as np

from gwkit import threads
from gwkit.numerics.arrays import Floats, Indices, drawn_by_mass, totals
from gwkit.space import Space

_SITES = 256  # two sweeps' worth of geodesics, and several for each factor, so that the fit is well determined
_RANK = 32  # a surface's distances are then off by about 2 % of their spread, and the minimum by 0.2 %
_ROWS = 32  # sites whose costs a thread holds in double precision at one time
_BAND = 4096  # points whose costs from the sites are in double precision at one time
_CHECKED = 64  # points, every three of which are tested for the triangle inequality
_METRIC_SLACK = 0.02  # share of the largest cost: approximate geodesics and rounded tables miss by less


class FactoredSpace(Space):
    """cost = points @ diag(signs) @ points.T, so the cost between two centroids is the mean between their cells."""

    points: Floats

    def __init__(self, points: Floats, signs: Floats, weights: Floats, cost_bound: float) -> None:
        self.points, self._signs = points, signs
        self._finish(weights, len(points), cost_bound)

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        return self.points * self._signs, self.points

    def _computed(self, rows: Indices | slice, columns: Indices | slice) -> Floats:
        return np.maximum(self.factors[0][rows] @ self.points[columns].T, 0)

    def with_points(self, points: Floats, weights: Floats) -> Space:
        return FactoredSpace(points, self._signs, weights, self.cost_bound)

    def as_matrix(self) -> Space:
        """With the diagonal of 0 that the factors round off, and that a search for starts relies on."""
        cost = (self.cost + self.cost.T) / 2
        np.fill_diagonal(cost, 0)
        return Space(cost, self.weights)


def is_metric(space: Space) -> bool:
    """Whether the costs are a power of a known distance or, in a sample, are distances themselves."""
    if space.power is not None:
        return True
    some, slack = drawn_by_mass(space.weights, _CHECKED), _METRIC_SLACK * space.cost_bound
    costs = space.costs_between(some, some)
    detours = (costs[:, :, None] + costs).min(1)
    return bool(space.cost.diagonal().max() <= slack and (costs <= detours + slack).all()) and space.symmetric


def factored(space: Space) -> FactoredSpace:
    """The costs in the span of the sites' leading singular vectors, with errors weighted by mass."""
    sites, rows = _sites_and_rows(space)
    shares, bands = space.weights / space.mass, threads.bands(len(space), _BAND)
    roots = np.sqrt(totals(np.concatenate([rows[:, band].argmin(0) for band in bands]), shares, len(sites)))[:, None]
    gram = np.zeros((len(sites), len(sites)))
    for band in bands:
        gram += (part := rows[:, band] * np.sqrt(shares[band])) @ part.T
    values, vectors = np.linalg.eigh(roots * gram * roots.T)
    kept = np.flatnonzero(values > 1e-13 * values[-1])[-_RANK:]
    if not len(kept):  # all points coincide
        return FactoredSpace(np.zeros((len(space), 1)), np.ones(1), space.weights, 0.0)
    mixing = roots * vectors[:, kept] / np.sqrt(values[kept])
    basis = np.vstack([rows[:, band].T @ mixing for band in bands])  # orthonormal under the shares
    core = np.linalg.lstsq(roots * basis[sites], roots * (gram @ mixing), rcond=None)[0]
    scales, turn = np.linalg.eigh((core + core.T) * (space.cost_bound / 2))
    return FactoredSpace(basis @ (turn * np.sqrt(np.abs(scales))), np.sign(scales), space.weights, space.cost_bound)


def _sites_and_rows(space: Space) -> tuple[Indices, Floats]:
    """Half are drawn by mass, and half where those leave gaps. Rows are shares of `cost_bound`, in single precision."""
    rows, half = np.empty((min(_SITES, 2 * len(space)), len(space)), np.float32), min(_SITES // 2, len(space))

    def measure(sites: Indices, out: Floats) -> None:
        def fill(band: slice) -> None:
            np.divide(space.cost_rows(sites[band]), space.cost_bound or 1, out=out[band])

        threads.spread(fill, threads.bands(half, _ROWS))

    measure(first := drawn_by_mass(space.weights, half), rows[:half])
    measure(second := drawn_by_mass(space.weights * (rows[:half].min(0) + 1e-9), half, seed=1), rows[half:])
    return np.append(first, second), rows
