"""Annealing on a support (Gold and Rangarajan, "A graduated assignment algorithm for graph matching", 1996).

From a plan that favours no pair, Frank-Wolfe commits to its first guess. Here each pair gets mass in proportion to a
power of its gain, and the power rises. A pair's gain is how far its gradient lies below that of one which agrees with
no other, so the schedule has no unit. Leaving a point out competes as one more pair, with the gain of the penalty.
"""

from collections.abc import Iterable

import numpy as np

from gwkit.interfaces import PairGradient
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.problem import Polytope, Problem

_SWEEPS = 2  # over rows and columns in each update; the next update goes on from there
_FLOOR = 1e-12  # of the best pair's mass, from which one that has lost can still return


def annealed(problem: Problem, pairs: Indices, gradient: PairGradient, powers: Iterable[float]) -> Floats:
    """Masses on the (k, 2) pairs, near a good minimum. `gradient` is that of the distortion."""
    rows, linear = pairs[:, 0], None if problem.linear is None else problem.linear[0]
    masses = problem.x.weights[rows] / np.bincount(rows)[rows]
    for power in powers:
        worst = 2 * problem.loss_bound * masses.sum()
        gains = np.maximum(worst - gradient(masses), 0)
        if linear is not None:  # to first order this subtracts it, but no gain falls below 0
            gains *= np.exp((linear.min() - linear) / (np.average(gains, weights=masses) or 1.0))
        best = gains.max() or 1.0
        left_out = max(worst - 4 * problem.objective.mass_penalty * masses.sum(), 0) * _may_leave_out(problem)
        masses = _scaled(problem, pairs, (gains / best) ** power + _FLOOR, min(left_out / best, 2.0) ** power)
    return masses


def _may_leave_out(problem: Problem) -> bool:
    return isinstance(plans := problem.objective.plans, Polytope) and plans.mass is None


def _scaled(problem: Problem, pairs: Indices, masses: Floats, left_out: float) -> Floats:
    """Towards the marginals: each row shares out its weight, and no column takes more than its own."""
    (rows, columns), p, q = pairs.T, problem.x.weights, problem.y.weights
    spare = np.full(len(p), left_out)
    for _ in range(_SWEEPS):
        factors = p / np.maximum(np.bincount(rows, masses, len(p)) + spare, np.finfo(float).tiny ** 0.5)
        masses, spare = masses * factors[rows], spare * factors
        masses *= (q / np.maximum(np.bincount(columns, masses, len(q)), np.maximum(q, np.finfo(float).tiny)))[columns]
    return masses
