"""A lower bound on a problem's value, from the distributions of its costs.

A plan that moves mass m couples a part of mass m^2 of each space's distribution of costs. The part's quantile at t
lies between the whole's at t and at t plus what is left out. For a convex loss of a - b no coupling beats that of
the quantiles, so the gap between the two ranges bounds the distortion, and it grows with m.
"""

import numpy as np

from gwkit.numerics.arrays import Floats
from gwkit.problems.problem import Polytope, Problem

_STEPS = np.linspace(0, 1, 257)
_MOVED_SHARES = np.append(1 - np.geomspace(1, 1e-3, 31), 1)
_ROUNDING = 1e-7
_MOST_POINTS = 2000  # beyond which the costs are not worth sorting


class _Quantiles:
    def __init__(self, cost: Floats, caps: Floats) -> None:
        order = cost.argsort(axis=None)
        self._costs, self._below = cost.ravel()[order], np.outer(caps, caps).ravel()[order].cumsum()

    def ranges(self, moved: Floats) -> tuple[Floats, Floats]:
        """For parts of the masses `moved`, the lowest and highest cost in each step of their quantiles."""
        levels, total = moved[:, None] * _STEPS, self._below[-1]
        slack = _ROUNDING * total
        return self._at(levels[:, :-1] - slack), self._at(levels[:, 1:] + (total - moved[:, None]) + slack)

    def _at(self, levels: Floats) -> Floats:
        return self._costs.take(np.searchsorted(self._below, levels), mode="clip")


def lower_bound(problem: Problem) -> float:
    """No feasible plan has a lower value."""
    plans = problem.objective.plans
    if not isinstance(plans, Polytope) or problem.objective.eps or problem.linear is not None:
        return 0.0
    # Between two masses, the distortion is at least the smaller's and the penalty at least the larger's.
    masses = plans.largest_mass * (_MOVED_SHARES if plans.mass is None else np.ones(2))
    penalties = np.array([problem.penalty(mass) for mass in masses[1:]])
    return float((_least_distortions(problem, masses[:-1] ** 2) + penalties).min()) * (1 - _ROUNDING)


def _least_distortions(problem: Problem, moved: Floats) -> Floats:
    if problem.loss.exponent is None or max(len(problem.x), len(problem.y)) > _MOST_POINTS:
        return np.zeros(len(moved))
    x_low, x_high = _Quantiles(problem.x.cost, problem.polytope.row_caps).ranges(moved)
    y_low, y_high = _Quantiles(problem.y.cost, problem.polytope.column_caps).ranges(moved)
    gaps = np.maximum(np.maximum(x_low - y_high, y_low - x_high), 0)
    return (gaps**problem.loss.exponent).mean(1) * moved
