"""The arithmetic in plain NumPy: the formulas as written, and what a backend gets unless it has better."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from gwkit.arrays import Floats
from gwkit.interfaces.protocols import Gradient, Sweep, Transport
from gwkit.losses import Loss, Split
from gwkit.plans import Plan, entries, inner, sparse
from gwkit.problem import Problem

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
