"""Chooses between the CPU and the GPU, problem by problem."""

from functools import cached_property

from gwkit.errors import InputError, TooLargeError
from gwkit.interfaces import SQUARE, Backend, Problem
from gwkit_plugins.backends.cupy import CupyBackend
from gwkit_plugins.backends.numba import NumbaBackend

# An estimate, not a measurement. `python -m benchmarks.gpu` finds the crossing on a given machine.
LEAST_ENTRIES = 2000 * 2000


class AutoBackend(NumbaBackend):
    """cupy for large problems if a GPU works and has room; otherwise numba."""

    parameters = CupyBackend.parameters

    def for_problem(self, problem: Problem) -> Backend:
        if len(problem.x) * len(problem.y) < LEAST_ENTRIES or _needs_no_matrix(problem) or self._gpu is None:
            return self
        try:
            self._gpu.require_room(problem)
        except (InputError, TooLargeError):
            return self
        return self._gpu.for_problem(problem)

    def require_room(self, problem: Problem) -> None:
        if self.for_problem(problem) is self:
            super().require_room(problem)

    @cached_property
    def _gpu(self) -> Backend | None:
        return None if CupyBackend.why_unavailable() else CupyBackend(self.settings)


def _needs_no_matrix(problem: Problem) -> bool:
    """On low-rank costs numba does without the n x m products that a GPU would speed up."""
    low_rank = problem.x.factors is not None and problem.y.factors is not None
    return low_rank and problem.loss == SQUARE and not problem.objective.eps
