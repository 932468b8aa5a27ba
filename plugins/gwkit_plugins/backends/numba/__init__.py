"""The default backend."""

from functools import partial

from gwkit import Solution
from gwkit.interfaces import (
    SQUARE,
    Backend,
    Floats,
    Gradient,
    Indices,
    PairGradient,
    PairTransport,
    Plan,
    Polytope,
    Problem,
    Sweep,
    Transport,
    Walker,
    dense_gradient,
    require_memory,
)
from gwkit_plugins.backends.numba import small
from gwkit_plugins.backends.numba.pair_gradient import pair_gradient
from gwkit_plugins.backends.numba.pair_transport import AugmentingPaths
from gwkit_plugins.backends.numba.power import power_product
from gwkit_plugins.backends.numba.simplex import Simplex
from gwkit_plugins.backends.numba.square import SquareGradient
from gwkit_plugins.backends.numba.sweep import AbsorbingSweep
from gwkit_plugins.backends.numba.walker import SquareWalker

_ALWAYS_FITS = 500  # points; the check would be a tenth of the time of so small a problem


class NumbaBackend(Backend):
    """Compiled for the CPU: a simplex that keeps its basis, and low-rank costs."""

    def transport(self, polytope: Polytope) -> Transport:
        return Simplex(polytope)

    def gradient(self, problem: Problem) -> Gradient:
        if _is_plain(problem):
            in_parts = SquareGradient(problem)
            return lambda plan: in_parts(plan).toarray()
        if problem.loss.split is None and problem.loss.exponent is not None:
            return dense_gradient(problem, partial(power_product, problem.loss.exponent))
        return dense_gradient(problem)

    def walker(self, problem: Problem, start: Plan, transport: Transport) -> Walker:
        if _is_plain(problem) and isinstance(transport, Simplex):
            return SquareWalker(problem, start, transport)
        return super().walker(problem, start, transport)

    def best_solution(
        self, problem: Problem, plan: Floats, costs: Floats, tolerance: float, max_iterations: int
    ) -> Solution | None:
        return small.best_solution(problem, plan, costs, tolerance, max_iterations) if _is_plain(problem) else None

    def pair_gradient(self, problem: Problem, pairs: Indices) -> PairGradient:
        return pair_gradient(problem, pairs)

    def pair_transport(self, polytope: Polytope, pairs: Indices) -> PairTransport:
        return AugmentingPaths(polytope, pairs)

    def sweep(self, logits: Floats) -> Sweep:
        return AbsorbingSweep(logits)

    def require_room(self, problem: Problem) -> None:
        if max(problem.x.weights.size, problem.y.weights.size) <= _ALWAYS_FITS:
            return
        if not _is_plain(problem) or problem.objective.eps > 0:
            super().require_room(problem)
            return
        x, y = problem.x, problem.y
        unbuilt = sum(len(space) ** 2 for space in (x, y) if space.factors is None and not space.has_matrix)
        gradients = 5 * len(x) * len(y) if x.factors is None and y.factors is None else 0
        require_memory(8 * (unbuilt + gradients), max(len(x), len(y)), "a problem")


def _is_plain(problem: Problem) -> bool:
    return problem.loss == SQUARE and problem.symmetric
