"""The gradient on a support. Only the points that the pairs use are uploaded, once."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gwkit import Space, threads
from gwkit.interfaces import KL_FLOOR, Floats, Indices, Matrix, Problem
from gwkit_plugins.backends.cupy.device import Device
from gwkit_plugins.backends.cupy.source import OPERATIONS_PER_LAUNCH, thread_each


class DevicePairGradient:
    def __init__(self, device: Device, problem: Problem, pairs: Indices, real: np.dtype[Any]) -> None:
        self._device, self._real, self._count = device, real, len(pairs)
        (*x, rows), (*y, columns) = self._side(problem.x, pairs[:, 0]), self._side(problem.y, pairs[:, 1])
        self._pairs = *x, *y, rows, columns, len(pairs)
        self._loss = float(problem.loss.exponent or 0), KL_FLOOR, float(problem.loss.cap)
        self._directions = 1 if problem.symmetric else 2

    def __call__(self, masses: Floats) -> Floats:
        device, used, grid = self._device, np.flatnonzero(masses), thread_each(self._count)
        total = device.xp.zeros(self._count)
        for band in threads.bands(len(used), OPERATIONS_PER_LAUNCH // self._count):
            entries = *device.upload_together(used[band], masses[used[band]]), len(used[band])
            for back in np.arange(self._directions, dtype=np.int32):
                device.launch("add_pair_losses", self._real, grid, *self._pairs, *entries, *self._loss, back, total)
        return device.download(total) * (2 / self._directions)

    def _side(self, space: Space, ends: Indices) -> tuple[Matrix, int, float, Matrix]:
        """The kernel's data, width and power, and each pair's point in that data."""
        points, slot = np.unique(ends, return_inverse=True)
        if space.points is None or space.power is None:
            data, power = space.costs_between(points, points), 0.0
        else:  # far from the origin float32 would lose the differences
            data, power = space.points[points] - space.points[points].mean(0), float(space.power)
        return self._device.upload(data, self._real), data.shape[1], power, self._device.upload(slot, np.int32)


class DeviceAgreementGradient:
    def __init__(self, device: Device, agreements: csr_array, cap: float, real: np.dtype[Any]) -> None:
        self._device, self._real, self._count, self._cap = device, real, agreements.shape[0], cap
        self._rows = (
            device.upload(agreements.indptr, np.int64),
            device.upload(agreements.indices, np.int32),
            device.upload(agreements.data, real),
        )

    def __call__(self, masses: Floats) -> Floats:
        device, count = self._device, self._count
        support = device.xp.zeros(count)
        device.launch(
            "weighted_agreements", self._real, thread_each(count), *self._rows, count, device.upload(masses), support
        )
        return 2 * self._cap * (masses.sum() - device.download(support))
