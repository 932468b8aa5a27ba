"""Aligns two surfaces on what has not changed between them.

Snow on two fifths of a slope tilts a fit until no single point is far off, so weighting points does not find it. The
mean gaps of whole regions do: least median of squares over those (Rousseeuw 1984) picks the motion that most agree on.
"""

import numpy as np
from scipy.linalg import expm

from gwkit.geometry.icp import motion_generators
from gwkit.geometry.sampling import farthest_points
from gwkit.geometry.signed_distance import SignedDistance
from gwkit.geometry.size import size_from_points
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.numerics.arrays import Floats, Mask
from gwkit.numerics.robust import geman_mcclure

_REGIONS, _LEAST_IN_REGION = 64, 20  # enough for a change's outline; and points that average out most of the noise
_TRIALS, _TRIAL_REGIONS = 100, 4  # if half have changed, six trials then hold none of those
_REFITS = 3  # to the regions that agree, after which they stay the same
_NO_STRAYS, _LOSS_SCALE = 0.8, 4.0  # a quantile of the gaps, and how many times that leave a point a quarter of its say
_AGREEING = 3.0  # median misses of the regions, or standard errors, beyond which one has changed
_DAMPING = 4e-4  # of all that holds the surface; a slope of one degree holds about as much
_UNDONE = 0.07  # share of the gaps that damping and sharp edges leave, even where there is no noise
_STEPS = 8  # of ICP at most
_AT_REST = 0.05  # median gaps by which a step moves no point
_ROUNDING = 1e-12  # sizes


def settled(transform: Floats, points: Floats, surface: SignedDistance, max_distance: float) -> Floats:
    """The transform near this one that lays the unchanged regions of the points on the surface."""
    generators = motion_generators(3, rescale=False)
    for _ in range(_STEPS):
        found = surface(here := apply(transform, points))
        if (on := ~found.beyond & (np.abs(found.distances) < max_distance)).sum() < len(generators):
            break
        here, normals, gaps = here[on], found.normals[on], -found.distances[on]
        weights = stable_weights(here, normals, gaps)
        centre, size = here.mean(0), size_from_points(here)
        rates = _rates((here - centre) / size, normals, generators)
        step = _solved(rates.T * weights @ rates, rates.T * weights @ gaps / size)
        unit = homogeneous(size * np.eye(3), centre)
        transform = unit @ expm(np.tensordot(step, generators, 1)) @ np.linalg.inv(unit) @ transform
        if np.abs(step).max() < _AT_REST * np.median(np.abs(gaps)) / size + _ROUNDING:
            break
    return transform


def stable_weights(points: Floats, normals: Floats, gaps: Floats) -> Floats:
    """How far to trust that each point should move by its gap along its normal.

    Shrinkage or a coat of paint changes all alike, and must not pass for a change of one side. So the regions may
    also agree on a scale, and on an offset if the normals face one way.
    """
    size, count = size_from_points(points), min(_REGIONS, len(points) // _LEAST_IN_REGION)
    weights = _by_gap(gaps := gaps / size, np.ones(len(gaps)))
    if count < 2 * _TRIAL_REGIONS:
        return weights
    rates = _rates((points - points.mean(0)) / size, normals, motion_generators(points.shape[1], rescale=True))
    rates = np.column_stack([rates, np.ones(len(rates))])
    region = farthest_points(points, count, 0)[1]
    shares = (region == np.arange(count)[:, None]) * (weights + _ROUNDING)
    shares /= shares.sum(1, keepdims=True)
    step, agreeing = _consensus(shares, rates, normals, gaps)
    agreeing = np.minimum(2 * agreeing, 1)  # those that agree count alike, or a shrunken box would end off centre
    return agreeing[region] * _by_gap(gaps - rates @ step, agreeing[region])


def _consensus(shares: Floats, rates: Floats, normals: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """The step that most regions agree on, and how well each does. `shares` averages over each region's points."""
    both, count = np.column_stack([rates, gaps]), len(shares)

    def means(vectors: Floats) -> Floats:
        return (shares @ (vectors[:, :, None] * both[:, None]).reshape(len(both), -1)).reshape(count, -1, both.shape[1])

    equations, offsets = means(rates), means(normals)

    def fitted(weights: Floats | Mask) -> tuple[Floats, Floats]:
        """For each row of weights on the regions, a step, and the length of each region's mean gap after it."""
        sums = np.tensordot(weights, equations, 1)
        steps = _solved(sums[..., :-1], sums[..., -1])
        return steps, np.linalg.norm(offsets[..., -1] - np.einsum("rip,tp->tri", offsets[..., :-1], steps), axis=2)

    steps, misses = fitted(np.random.default_rng(0).random((_TRIALS, count)).argsort(1) < _TRIAL_REGIONS)
    for _ in range(_REFITS):
        steps, misses = fitted(misses <= np.median(misses, axis=1, keepdims=True))
    levels = np.median(misses, axis=1)
    best = levels.argmin()
    spreads = (shares @ (gaps - rates @ steps[best]) ** 2 - misses[best] ** 2).clip(0) * (shares**2).sum(1)
    scales = _AGREEING**2 * np.maximum(max(levels[best], _UNDONE * np.abs(gaps).mean()) ** 2, spreads) + _ROUNDING**2
    # A floor alone may be the majority, and fixes only three of the motions. So all the regions choose among trials.
    for _ in range(_REFITS):
        steps, misses = fitted(agreeing := np.maximum(1 - misses**2 / scales, 0) ** 2)  # Tukey's biweight
    best = (agreeing**1.5).sum(1).argmax()
    return steps[best], agreeing[best]


def _by_gap(gaps: Floats, weights: Floats) -> Floats:
    usual = np.quantile(np.abs(gaps[weights >= weights.max() / 4]), _NO_STRAYS)
    return geman_mcclure((gaps / (_LOSS_SCALE * usual + _ROUNDING)) ** 2)


def _rates(points: Floats, normals: Floats, generators: Floats) -> Floats:
    """How fast each generator moves each point along its normal."""
    return ((normals @ generators[:, :-1]) * np.column_stack([points, np.ones(len(points))])).sum(2).T


def _solved(systems: Floats, wanted: Floats) -> Floats:
    """Damped, so that nothing slides along a plane or a tube, where only noise would drive it."""
    damping = _DAMPING * np.einsum("...pp->...", systems)[..., None, None] + _ROUNDING**2
    return np.linalg.solve(systems + damping * np.eye(wanted.shape[-1]), wanted[..., None])[..., 0]
