"""The way to the GPU: transfers, kernel launches and memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.sparse import csr_array

from gwkit.errors import TooLargeError
from gwkit.interfaces import Matrix, entries
from gwkit_plugins.backends.cupy.source import BLOCK, OPTIONS, Grid, source


class DevicePlan(NamedTuple):
    """A sparse plan's entries, where each row's start among them, and its two marginals."""

    rows: Matrix
    columns: Matrix
    masses: Matrix
    starts: Matrix
    sent: Matrix
    received: Matrix


class Device:
    def __init__(self) -> None:
        import cupy  # optional, and slow to import

        self.xp: Any = cupy
        self._kernels: dict[tuple[str, str], Any] = {}
        self._last_plan: tuple[csr_array, DevicePlan] | None = None

    def upload(self, array: NDArray[Any], dtype: DTypeLike = np.float64) -> Matrix:
        """Converted on the host, so that the device never holds two copies."""
        return self.xp.asarray(np.ascontiguousarray(array, dtype))

    def upload_together(self, *arrays: NDArray[Any]) -> list[Matrix]:
        """Vectors in one transfer, since each costs a wait. Whole numbers arrive as int32, and others as float64."""
        packed, ends = self.upload(np.concatenate(arrays)), np.cumsum([0, *map(len, arrays)]).tolist()
        parts = (packed[start:stop] for start, stop in pairwise(ends))
        return [
            part if like.dtype.kind == "f" else part.astype(np.int32) for part, like in zip(parts, arrays, strict=True)
        ]

    def upload_plan(self, plan: csr_array) -> DevicePlan:
        """A vertex is asked for several times in a row, so the last one is kept."""
        if (last := self._last_plan) is None or last[0] is not plan:
            last = self._last_plan = (
                plan,
                DevicePlan(*self.upload_together(*entries(plan), plan.indptr, plan.sum(1), plan.sum(0))),
            )
        return last[1]

    def download(self, array: Matrix) -> NDArray[Any]:
        return self.xp.asnumpy(array)

    def launch(self, name: str, real: np.dtype[Any], grid: Grid, *arguments: Any) -> None:
        """CuPy checks no argument: arrays must be contiguous, an int is a long long and a float a double."""
        key = name, real.name
        if key not in self._kernels:
            self._kernels[key] = self.xp.RawModule(code=source(real.name), options=OPTIONS).get_function(name)
        self._kernels[key](grid, (BLOCK,), tuple(map(_with_width, arguments)))

    def free_bytes(self) -> int:
        """Counts what CuPy's pool keeps for reuse, which the driver sees as taken."""
        return int(self.xp.cuda.runtime.memGetInfo()[0] + self.xp.get_default_memory_pool().free_bytes())

    @contextmanager
    def reporting_memory(self, points: int) -> Iterator[None]:
        """Other programs share the device, so an allocation can fail even after the check for room."""
        try:
            yield
        except self.xp.cuda.memory.OutOfMemoryError as error:
            raise TooLargeError(
                f"the GPU ran out of memory on a problem of {points:,} points; close other programs that use it, "
                f"try {int(0.7 * points):,} points, which need half as much, or use the numba backend"
            ) from error


def pinned_bytes(size: int) -> int:
    """CuPy stages an upload in page-locked host memory, which its pool rounds up to a power of two and keeps."""
    return 1 << (size - 1).bit_length()


def _with_width(argument: Any) -> Any:
    if isinstance(argument, int):
        return np.int64(argument)
    return np.float64(argument) if isinstance(argument, float) else argument
