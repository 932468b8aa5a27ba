"""A smooth displacement of space, for points that fill a volume: a Gaussian process on a few centres.

It is fitted to another cloud as in coherent point drift (Myronenko and Song 2010), but among near neighbours only,
and with both clouds sharing out their mass.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gwkit import threads
from gwkit.numerics.arrays import Floats

_AMPLITUDE = 0.15  # radii of the cloud: the displacement that is expected between points a radius apart
_NEIGHBOURS = 8  # among which a point's partner is sought
_ITERATIONS, _SETTLED = 40, 0.005  # at most; and the relative change of the noise at which they end
_UNMATCHED = 0.01  # the weight of having no partner: that of one three deviations away
_BAND = 10_000  # points at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class SmoothField:
    """`basis` turns the kernel at the centres into independent modes, and `coefficients` weigh those."""

    centres: Floats
    radius: float
    basis: Floats
    coefficients: Floats

    @classmethod
    def at_rest(cls, centres: Floats) -> "SmoothField":
        radius = float(centres.var(0).sum()) ** 0.5 or 1.0
        values, vectors = np.linalg.eigh(_kernel(centres, centres, radius))
        kept = values > 1e-9 * values[-1]
        basis = _AMPLITUDE * radius * vectors[:, kept] / np.sqrt(values[kept])
        return cls(centres, radius, basis, np.zeros((kept.sum(), centres.shape[1])))

    def moved(self, points: Floats) -> Floats:
        weights = self.basis @ self.coefficients
        bands = threads.bands(len(points), _BAND)
        return points + np.vstack([_kernel(points[band], self.centres, self.radius) @ weights for band in bands])

    def through(self, points: Floats, goals: Floats, noise: float) -> "SmoothField":
        """The likeliest field, if each coordinate of a goal is off by about the noise."""
        return self._solved(self._modes(points), goals - points, np.ones(len(points)), noise)

    def onto(self, points: Floats, others: KDTree, noise: float) -> "SmoothField":
        """Going on from this field, which is right to about the noise."""
        field, modes, ranks = self, self._modes(points), list(range(1, min(_NEIGHBOURS, others.n) + 1))
        for _ in range(_ITERATIONS):
            gaps, near = others.query(points + modes @ field.coefficients, k=ranks)
            shares = np.exp(-((gaps / noise) ** 2) / 2) + 1e-300
            for _ in range(2):
                shares /= shares.sum(1, keepdims=True) + _UNMATCHED
                shares /= np.maximum(np.bincount(near.ravel(), shares.ravel()), 1)[near]
            weights = shares.sum(1)
            goals = np.einsum("nk,nki->ni", shares / weights[:, None], others.data[near])
            field = field._solved(modes, goals - points, weights, noise)
            before, noise = noise, float(np.average(gaps**2, weights=shares) / others.m) ** 0.5 + 1e-6 * self.radius
            if abs(noise / before - 1) < _SETTLED:
                break
        return field

    def _modes(self, points: Floats) -> Floats:
        return _kernel(points, self.centres, self.radius) @ self.basis

    def _solved(self, modes: Floats, shifts: Floats, weights: Floats, noise: float) -> "SmoothField":
        weighted = modes.T * weights
        normal = weighted @ modes + noise**2 * np.eye(len(weighted))
        return replace(self, coefficients=np.linalg.solve(normal, weighted @ shifts))


def _kernel(points: Floats, centres: Floats, radius: float) -> Floats:
    """Rational quadratic: a sum of Gaussians of all widths, so that detail appears as the noise falls."""
    return 1 / (1 + cdist(points, centres, "sqeuclidean") / radius**2)
