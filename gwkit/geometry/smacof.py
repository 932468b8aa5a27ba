"""Points whose distances come as near as they can to given ones, some of which count more than others."""

import numpy as np

from gwkit.compiled import kernel
from gwkit.numerics.arrays import Floats

_MOST_STEPS = 300
_SETTLED = 3e-4  # the share by which a step must lower the stress


def smacof(distances: Floats, weights: Floats, starts: list[Floats]) -> Floats:
    """Points with the least sum of weights * (their distances - distances)^2, near the best of the starts.

    Written by hand because scikit-learn's SMACOF takes no weights, and a pair that no input saw must have none.
    """
    from scipy.linalg import cho_factor, cho_solve

    weights = weights / (weights.max() or 1.0)
    np.fill_diagonal(weights, 0)
    # A faint pull to where the points already are fixes the translation, and holds any that nothing else does.
    hold = 1e-9 * (1 + weights.sum(1))
    factor = cho_factor(np.diag(weights.sum(1) + hold) - weights)
    points = before = min(starts, key=lambda start: _guttman(_axes(start), distances, weights)[1])
    least, run = np.inf, 0
    for _ in range(_MOST_STEPS):
        ahead = points + run / (run + 3) * (points - before)
        pulls, stress = _guttman(_axes(ahead), distances, weights)
        if stress >= least * (1 - _SETTLED):
            if run == 0:
                break
            run = 0  # momentum has overshot, or there is little left to gain
            continue
        before, points = points, cho_solve(factor, pulls + hold[:, None] * ahead, check_finite=False)
        least, run = stress, run + 1
    return points


def _axes(points: Floats) -> Floats:
    return np.ascontiguousarray(points.T)


@kernel
def _guttman(axes: Floats, distances: Floats, weights: Floats) -> tuple[Floats, float]:
    """The right-hand side of the majorising step, and the stress."""
    count, stress = axes.shape[1], 0.0
    pulls, line = np.empty((count, len(axes))), np.empty(count)
    for point in range(count):
        wanted, weight = distances[point], weights[point]
        for other in range(count):
            line[other] = 0.0
        for axis in axes:
            for other in range(count):
                line[other] += (axis[point] - axis[other]) ** 2
        for other in range(count):
            length = np.sqrt(line[other])
            stress += weight[other] * (length - wanted[other]) ** 2
            line[other] = weight[other] * wanted[other] / max(length, 1e-100)
        for number in range(len(axes)):
            axis, total = axes[number], 0.0
            for other in range(count):
                total += line[other] * (axis[point] - axis[other])
            pulls[point, number] = total
    return pulls, stress
