"""The gradient on the device. The costs are uploaded once; after that a sparse plan sends only its entries."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.interfaces import KL_FLOOR, SQUARE, Matrix, Plan, Problem, ProductPlan
from gwkit_plugins.backends.cupy.device import Device
from gwkit_plugins.backends.cupy.reductions import weighted_rows
from gwkit_plugins.backends.cupy.source import OPERATIONS_PER_LAUNCH, thread_each


class _Parts(NamedTuple):
    """The distortion's gradient is scale * product + row_terms[:, None] + column_terms."""

    product: Matrix
    scale: float
    row_terms: Matrix
    column_terms: Matrix


class DeviceGradient:
    def __init__(self, device: Device, problem: Problem, real: np.dtype[Any]) -> None:
        self._device, self._real, self._problem = device, real, problem
        self._parts = _SplitLoss(device, problem, real) if problem.loss.split else _PowerLoss(device, problem, real)
        self._linear = None if problem.linear is None else device.upload(problem.linear, real)

    def serves(self, problem: Problem) -> bool:
        """Whether the problem differs from its own in the objective alone, on which no gradient depends."""
        own = self._problem
        return problem.x is own.x and problem.y is own.y and problem.linear is own.linear and problem.loss == own.loss

    def __call__(self, plan: Plan | Matrix) -> Matrix:
        product, scale, *terms = self._parts(plan if isinstance(plan, csr_array) else self._on_device(plan))
        n, m = product.shape
        linear, fused = (product, np.int32(0)) if self._linear is None else (self._linear, np.int32(1))
        self._device.launch("assemble", self._real, thread_each(m, n), *terms, linear, fused, scale, n, m, product)
        return product

    def _on_device(self, plan: Plan | Matrix) -> Matrix:
        if isinstance(plan, ProductPlan):
            left, right = self._device.upload_together(plan.left, plan.right)
            return left[:, None] * right
        return self._device.upload(plan) if isinstance(plan, np.ndarray) else plan


def _directions(device: Device, x: Matrix, y: Matrix, symmetric: bool) -> list[tuple[Matrix, Matrix]]:
    """(x, y.T) and, unless the costs are symmetric, the same for their transposes."""
    contiguous = device.xp.ascontiguousarray
    return [(x, y)] if symmetric else [(x, contiguous(y.T)), (contiguous(x.T), y)]


class _SplitLoss:
    """The square and KL losses: one cuBLAS product for a sparse plan, two for a dense one.

    loss(a, b) = own_x(a) + own_y(b) - factor * a * cross(b), whose terms are made on the device.
    """

    def __init__(self, device: Device, problem: Problem, real: np.dtype[Any]) -> None:
        self._device, self._real, log = device, real, device.xp.log
        x, y = (device.upload(space.cost, real) for space in (problem.x, problem.y))
        if problem.loss == SQUARE:
            own, self._factor, cross = (x * x, y * y), 2.0, y
        else:
            own, self._factor, cross = (x * log(x + KL_FLOOR) - x, y), 1.0, log(y + KL_FLOOR)
        self._own = [device.xp.ascontiguousarray(each + each.T) for each in own]
        self._cross = _directions(device, x, cross, problem.symmetric)

    def __call__(self, plan: csr_array | Matrix) -> _Parts:
        device = self._device
        if isinstance(plan, csr_array):
            marginals = device.upload_plan(plan)[-2:]
        else:
            marginals = plan.sum(1, dtype=np.float64), plan.sum(0, dtype=np.float64)
        product, *reverse = (left @ self._times(plan, right) for left, right in self._cross)
        if reverse:
            product += reverse[0]
        terms = (weighted_rows(device, own, marginal) for own, marginal in zip(self._own, marginals, strict=True))
        return _Parts(device.xp.ascontiguousarray(product), -2 * self._factor / len(self._cross), *terms)

    def _times(self, plan: csr_array | Matrix, matrix: Matrix) -> Matrix:
        if not isinstance(plan, csr_array):
            return plan.astype(self._real, copy=False) @ matrix
        device, (n, m) = self._device, plan.shape
        sent, out = device.upload_plan(plan), device.xp.empty((n, m), self._real)
        rows = sent.starts, sent.columns, sent.masses
        device.launch("sparse_product", self._real, thread_each(m, n), *rows, matrix, int(n), int(m), out)
        return out


class _PowerLoss:
    """|a - b|^p: n m operations for each entry of the plan."""

    def __init__(self, device: Device, problem: Problem, real: np.dtype[Any]) -> None:
        assert problem.loss.exponent is not None
        self._device, self._real, self._exponent = device, real, float(problem.loss.exponent)
        self._shape = len(problem.x), len(problem.y)
        x, y = (device.upload(space.cost, real) for space in (problem.x, problem.y))
        self._costs = _directions(device, x, y, problem.symmetric)

    def __call__(self, plan: csr_array | Matrix) -> _Parts:
        device, xp, (n, m) = self._device, self._device.xp, self._shape
        entries, total = self._entries(plan), xp.zeros((n, m))
        grid, batch = thread_each(m, n), 1 + OPERATIONS_PER_LAUNCH // (n * m)
        for first in range(0, len(entries[0]), batch):
            some = [part[first : first + batch] for part in entries]
            for costs in self._costs:
                device.launch("add_losses", self._real, grid, *costs, *some, len(some[0]), self._exponent, n, m, total)
        return _Parts(total.astype(self._real, copy=False), 2 / len(self._costs), xp.zeros(n), xp.zeros(m))

    def _entries(self, plan: csr_array | Matrix) -> tuple[Matrix, Matrix, Matrix]:
        if isinstance(plan, csr_array):
            return self._device.upload_plan(plan)[:3]
        rows, columns = self._device.xp.nonzero(plan)
        contiguous = self._device.xp.ascontiguousarray
        return contiguous(rows, np.int32), contiguous(columns, np.int32), contiguous(plan[rows, columns], np.float64)
