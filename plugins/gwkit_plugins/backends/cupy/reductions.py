"""Sums over a matrix on the device, always in float64."""

from gwkit.interfaces import Matrix, Plan, ProductPlan, sparse
from gwkit_plugins.backends.cupy.device import Device
from gwkit_plugins.backends.cupy.source import block_per_strip, thread_each, warp_each


def weighted_rows(device: Device, matrix: Matrix, weights: Matrix) -> Matrix:
    """matrix @ weights."""
    n, m = matrix.shape
    out = device.xp.empty(n)
    device.launch("weighted_rows", matrix.dtype, warp_each(n), matrix, weights, n, m, out)
    return out


def inner(device: Device, matrix: Matrix, plan: Plan) -> float:
    """sum(matrix * plan), for a plan on the host."""
    if isinstance(plan, ProductPlan):
        return float(plan.left @ device.download(weighted_rows(device, matrix, device.upload(plan.right))))
    rows, columns, masses = device.upload_plan(sparse(plan))[:3]
    grid = thread_each(len(masses))
    parts = device.xp.empty(grid[0])
    device.launch(
        "sparse_inner", matrix.dtype, grid, matrix, rows, columns, masses, len(masses), matrix.shape[1], parts
    )
    return float(device.download(parts).sum())


class LogSumSweep:
    """A transposed matrix is swept down the columns of the original, so it is not copied."""

    def __init__(self, device: Device, logits: Matrix) -> None:
        self._device, self._length = device, len(logits)
        if logits.flags.f_contiguous:
            self._stored, self._kernel, self._grid = logits.T, "sweep_columns", block_per_strip(len(logits))
        else:
            self._stored, self._kernel = device.xp.ascontiguousarray(logits), "sweep_rows"
            self._grid = warp_each(len(logits))

    def __call__(self, potentials: Matrix) -> Matrix:
        xp, stored = self._device.xp, self._stored
        potentials, out = xp.ascontiguousarray(potentials, dtype="float64"), xp.empty(self._length)
        self._device.launch(self._kernel, stored.dtype, self._grid, stored, potentials, *stored.shape, out)
        return out
