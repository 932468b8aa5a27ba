"""The GPU backend. Importing it does not import CuPy."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gwkit.errors import InputError
from gwkit.interfaces import (
    Backend,
    Floats,
    Gradient,
    Indices,
    Matrix,
    PairGradient,
    PairTransport,
    Parameter,
    Plan,
    Polytope,
    Problem,
    Sweep,
    Transport,
    Walker,
    require_memory,
)
from gwkit_plugins.backends.cupy.device import Device, pinned_bytes
from gwkit_plugins.backends.cupy.gradient import DeviceGradient
from gwkit_plugins.backends.cupy.pair_gradient import DeviceAgreementGradient, DevicePairGradient
from gwkit_plugins.backends.cupy.probe import obstacle
from gwkit_plugins.backends.cupy.reductions import LogSumSweep
from gwkit_plugins.backends.cupy.simplex import DeviceSimplex
from gwkit_plugins.backends.cupy.source import REALS
from gwkit_plugins.backends.cupy.walker import DeviceWalker
from gwkit_plugins.backends.numba import NumbaBackend
from gwkit_plugins.backends.numba.pair_transport import AugmentingPaths

_FLOAT32_RANGE = 1e-25, 1e30  # leaves room for sums above, and for seven digits below


class CupyBackend(Backend):
    """CUDA kernels and cuBLAS on an NVIDIA GPU; small problems and the simplex's pivots run on the host."""

    parameters = (
        Parameter("precision", "of the matrices on the GPU: float64 or float32", default="float64", choices=(*REALS,)),
        # Above the search's levels of 256 points, on which a step takes less time than a few waits for the GPU.
        Parameter(
            "host_points", "problems of up to so many points a side stay on the host", default=300, kind=int, at_least=0
        ),
    )

    def __init__(self, settings: Mapping[str, Any] | None = None) -> None:
        super().__init__(settings)
        self._device, self._real = Device(), np.dtype(self.settings["precision"])
        self.xp, self._host = self._device.xp, NumbaBackend()
        self._resident: DeviceGradient | None = None

    @classmethod
    def why_unavailable(cls) -> str | None:
        return obstacle()

    def transport(self, polytope: Polytope) -> Transport:
        return DeviceSimplex(self._device, polytope)

    def for_problem(self, problem: Problem) -> Backend:
        return self if len(problem.x) * len(problem.y) > self.settings["host_points"] ** 2 else self._host

    def cheapest_plan(self, polytope: Polytope, cost: Floats) -> csr_array:
        """Where the cost already is. Blocks and starts are many, and each is used once."""
        return self._host.cheapest_plan(polytope, cost)

    def _gradient_of(self, problem: Problem) -> DeviceGradient:
        """The costs stay on the device for all descents on the same spaces."""
        if (resident := self._resident) is None or not resident.serves(problem):
            resident = self._resident = None  # frees the last problem's first
            resident = self._resident = DeviceGradient(self._device, problem, self._real)
        return resident

    def gradient(self, problem: Problem) -> Gradient:
        """Returns float64 in either precision: Sinkhorn divides by a small eps, and sums what it is given."""
        with self.guard(problem):
            in_precision = self._gradient_of(problem)

        def gradient(plan: Plan | Matrix) -> Matrix:
            with self.guard(problem):
                return in_precision(plan).astype(np.float64, copy=False)

        return gradient

    def walker(self, problem: Problem, start: Plan, transport: Transport) -> Walker:
        assert isinstance(transport, DeviceSimplex)
        return DeviceWalker(self._device, self._gradient_of(problem), transport, start)

    def pair_gradient(self, problem: Problem, pairs: Indices) -> PairGradient:
        if len(pairs) <= self.settings["host_points"] or self.for_problem(problem) is self._host:
            return self._host.pair_gradient(problem, pairs)
        if self._real == np.float32:
            _require_float32_range(problem)
        return DevicePairGradient(self._device, problem, pairs, self._real)

    def agreement_gradient(self, agreements: csr_array, cap: float) -> PairGradient:
        return DeviceAgreementGradient(self._device, agreements, cap, self._real)

    def pair_transport(self, polytope: Polytope, pairs: Indices) -> PairTransport:
        """On the host: its paths are found one after another, and only k numbers cross the bus."""
        return AugmentingPaths(polytope, pairs)

    def sweep(self, logits: Matrix) -> Sweep:
        return LogSumSweep(self._device, logits)

    def to_device(self, array: Floats) -> Matrix:
        with self._device.reporting_memory(max(array.shape)):
            return self._device.upload(array)

    def to_host(self, matrix: Matrix) -> Floats:
        return self._device.download(matrix)

    def guard(self, problem: Problem) -> AbstractContextManager[None]:
        return self._device.reporting_memory(max(len(problem.x), len(problem.y)))

    def require_room(self, problem: Problem) -> None:
        if self.for_problem(problem) is self._host:
            self._host.require_room(problem)
            return
        if self._real == np.float32:
            _require_float32_range(problem)
        n, m = len(problem.x), len(problem.y)
        costs, gradients = (2 if problem.symmetric else 3) * (n * n + m * m), 6 * n * m
        in_float64 = (12 if problem.objective.eps else 1) * n * m
        needed = self._real.itemsize * (costs + gradients) + 8 * in_float64
        require_memory(needed, max(n, m), "on the GPU, a problem", self._device.free_bytes())
        # The host holds the costs, a copy in the chosen precision, and the dense starts and results.
        pinned = sum(map(pinned_bytes, (8 * n * n, 8 * m * m, 8 * n * m)))
        require_memory(8 * (2 * (n * n + m * m) + 2 * n * m) + pinned, max(n, m), "a problem")


def _require_float32_range(problem: Problem) -> None:
    lowest, highest = _FLOAT32_RANGE
    linear = 0.0 if problem.linear is None else float(abs(problem.linear).max())
    sizes = problem.loss_bound, problem.loss_bound * min(problem.x.mass, problem.y.mass) + linear
    if any(size and not lowest < size < highest for size in sizes):
        raise InputError("the costs and weights are out of float32's range; rescale them, or use precision float64")
