"""The arithmetic in plain NumPy: the formulas as written, and what a backend gets unless it has better."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.errors import GwkitError
from gwkit.interfaces.protocols import Gradient, PairGradient, PairTransport, Sweep, Transport
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.losses import Loss, Split
from gwkit.problems.plans import Plan, entries, inner, sparse
from gwkit.problems.problem import Polytope, Problem

_LOSSES_AT_A_TIME = 2**20
_EXACT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}

Product = Callable[[Plan], Floats]
"""plan -> the matrix of sum over k, l of loss(Cx[i, k], Cy[j, l]) plan[k, l]."""


def dense_gradient(problem: Problem, product_for: Callable[[Floats, Floats], Product] | None = None) -> Gradient:
    """The gradient from the tensor product: once for each direction of the costs, plus the linear term."""

    def default_product(x_cost: Floats, y_cost: Floats) -> Product:
        split = problem.loss.split
        return _split_product(x_cost, y_cost, split) if split else _summed_product(x_cost, y_cost, problem.loss)

    build = product_for or default_product
    forward = build(problem.x.cost, problem.y.cost)
    backward = None if problem.symmetric else build(problem.x.cost.T, problem.y.cost.T)

    def gradient(plan: Plan) -> Floats:
        total = forward(plan)
        total += total if backward is None else backward(plan)
        if problem.linear is not None:
            total += problem.linear
        return total

    return gradient


def _split_product(x_cost: Floats, y_cost: Floats, split: Split) -> Product:
    own_x, own_y = split.own_x(x_cost), split.own_y(y_cost)
    cross_x, cross_y = split.cross_x(x_cost), split.cross_y(y_cost)
    return lambda plan: np.add.outer(own_x @ plan.sum(1), own_y @ plan.sum(0)) - cross_x @ (plan @ cross_y.T)


def _summed_product(x_cost: Floats, y_cost: Floats, loss: Loss) -> Product:
    def product(plan: Plan) -> Floats:
        total = np.zeros((len(x_cost), len(y_cost)))
        for row, column, mass in zip(*entries(sparse(plan)), strict=True):
            total += mass * loss(x_cost[:, row, None], y_cost[None, :, column])
        return total

    return product


def pair_losses(problem: Problem, first: Indices, second: Indices) -> Floats:
    """The loss from each of the first pairs to each of the second, plus the loss back."""
    x, y, (i, j), (k, l) = problem.x, problem.y, first.T, second.T  # noqa: E741
    there = problem.loss(x.costs_between(i, k), y.costs_between(j, l))
    return there + (there if problem.symmetric else problem.loss(x.costs_between(k, i), y.costs_between(l, j)).T)


def summed_pair_gradient(problem: Problem, pairs: Indices) -> PairGradient:
    def gradient(masses: Floats) -> Floats:
        total, used = np.zeros(len(pairs)), np.flatnonzero(masses)
        for band in threads.bands(len(used), _LOSSES_AT_A_TIME // len(pairs)):
            total += masses[used[band]] @ pair_losses(problem, pairs[used[band]], pairs)
        return total

    return gradient


def listed_pair_gradient(agreements: csr_array, cap: float) -> PairGradient:
    def gradient(masses: Floats) -> Floats:
        used = np.flatnonzero(masses)
        return 2 * cap * (masses.sum() - masses[used] @ agreements[used])

    return gradient


def programmed_transport(polytope: Polytope, pairs: Indices) -> PairTransport:
    """As a linear programme. HiGHS's tolerances are absolute, so it gets a mass of 1 and costs of at most 1."""
    from scipy.optimize import linprog

    count, unit, tight = len(pairs), polytope.largest_mass or 1.0, polytope.tightened()
    points, constraint = np.unique(np.append(pairs[:, 0], len(tight.row_caps) + pairs[:, 1]), return_inverse=True)
    sums = csr_array((np.ones(2 * count), (constraint, np.tile(np.arange(count), 2))))
    caps = np.append(tight.row_caps, tight.column_caps)[points] / unit
    total = (None, None) if polytope.mass is None else (np.ones((1, count)), [polytope.mass / unit])

    def transport(cost: Floats) -> Floats:
        result = linprog(cost / (np.abs(cost).max() or 1.0), sums, caps, *total, options=_EXACT)
        if not result.success:
            raise GwkitError(f"the linear step on the support failed ({result.message}); use the numba backend")
        return unit * np.maximum(result.x, 0)

    return transport


def log_sum_sweep(logits: Floats) -> Sweep:
    def sweep(potentials: Floats) -> Floats:
        shifted = logits + potentials
        peak = shifted.max(1)
        return peak + np.log(np.exp(shifted - peak[:, None]).sum(1))

    return sweep


class BlendingWalker:
    """A walker made of a gradient and a linear step. The gradient is affine in the plan, so it blends."""

    def __init__(self, gradient: Gradient, transport: Transport, start: Plan) -> None:
        self._gradient, self._transport = gradient, transport
        self._here = self._there = gradient(start)

    def best_vertex(self, shift: float) -> csr_array:
        return self._transport(self._here + shift)

    def slope(self, plan: Plan) -> float:
        return inner(self._here, plan)

    def aim(self, vertex: csr_array) -> float:
        self._there = self._gradient(vertex)
        return inner(self._there, vertex)

    def advance(self, step: float) -> None:
        self._here = self._there if step == 1 else self._here + step * (self._there - self._here)
