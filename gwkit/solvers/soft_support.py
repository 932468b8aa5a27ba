"""The entropic loop for soft marginals, on a support (Sejourne, Vialard and Peyre 2021, Algorithm 1)."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import xlogy

from gwkit.interfaces import PairGradient
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.problem import Problem, SoftMarginals
from gwkit.results import Solution
from gwkit.solvers.stopping import Stopping

_SWEEPS = 5  # of Sinkhorn's in each iteration. The potentials are kept, so they converge along with the plan
_LEAST = 1e-100  # of a pair's mass over the largest one's, which keeps every logarithm finite


def descend_softly(
    problem: Problem, pairs: Indices, gradient: PairGradient, masses: Floats, stopping: Stopping
) -> Solution:
    """From these masses on the pairs, which name every point. `gradient` is that of the distortion."""
    assert isinstance(problem.objective.plans, SoftMarginals)
    rho, eps, (rows, columns) = problem.objective.plans.rho, problem.objective.eps, pairs.T
    p, q, linear = problem.x.weights, problem.y.weights, 0 if problem.linear is None else problem.linear[0]
    product, price, scales = p[rows] * q[columns], 2 * rho + eps, np.ones(len(q))
    unmoved = rho * (p.sum() ** 2 + q.sum() ** 2) + eps * (p.sum() * q.sum()) ** 2

    def divergence(masses: Floats) -> float:
        parts = (rho, np.bincount(rows, masses), p), (rho, np.bincount(columns, masses), q), (eps, masses, product)
        return float(sum(weight * xlogy(own, own / prior).sum() for weight, own, prior in parts))

    slopes, history, converged = gradient(masses), list[float](), False
    while len(history) < stopping.max_iterations and not converged:
        cost = (slopes + linear) / (2 * eps * masses.sum())
        least = np.full(len(p), np.inf)
        np.minimum.at(least, rows, cost)
        kernel = product * np.maximum(np.exp(least[rows] - cost), _LEAST)
        dearness = np.maximum(np.exp((least.min() - least) * eps / (rho + eps)), _LEAST)
        for _ in range(_SWEEPS):
            factors = dearness * (p / np.bincount(rows, kernel * scales[columns])) ** (rho / (rho + eps))
            scales = (q / np.bincount(columns, kernel * factors[rows])) ** (rho / (rho + eps))
            scales = np.maximum(scales / scales.max(), _LEAST)
        found = kernel * factors[rows] * scales[columns]
        found /= found.sum()
        slopes = gradient(found)
        # The objective is quadratic in the total mass but for its logarithm, so the best one has a closed form.
        total = np.exp(-((slopes + linear / masses.sum()) @ found / 2 + 2 * divergence(found)) / (2 * price))
        converged = np.abs(found - masses / masses.sum()).sum() <= stopping.tolerance
        masses, slopes = total * found, total * slopes
        paid = (slopes / 2 + linear) @ masses + 2 * total * divergence(masses)
        history.append(float(paid - price * total**2 + unmoved))
    plan = csr_array((masses, (rows, columns)), (len(p), len(q)))
    return Solution(history[-1], plan, float(slopes @ masses / 2), bool(converged), tuple(history))
