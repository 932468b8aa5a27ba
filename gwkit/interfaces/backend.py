"""A backend does the arithmetic. It knows no discrepancy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gwkit.interfaces.defaults import (
    BlendingWalker,
    dense_gradient,
    listed_pair_gradient,
    log_sum_sweep,
    programmed_transport,
    summed_pair_gradient,
)
from gwkit.interfaces.plugin import Plugin
from gwkit.interfaces.protocols import (
    Agreements,
    Gradient,
    Matrix,
    PairGradient,
    PairTransport,
    Sweep,
    Transport,
    Walker,
)
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.plans import Plan
from gwkit.problems.problem import Polytope, Problem
from gwkit.results import Solution
from gwkit.runtime.memory import require_memory


class Backend(Plugin, ABC):
    """Only `transport` must be written; the other methods have plain NumPy defaults.

    The loops never look inside a `Matrix` except through `xp`, so a backend can keep them on a device.
    """

    xp: Any = np
    """The array library that `Matrix` belongs to."""

    def __init__(self, settings: Mapping[str, Any] | None = None) -> None:
        self.settings = {parameter.name: parameter.default for parameter in self.parameters} | {**(settings or {})}

    @abstractmethod
    def transport(self, polytope: Polytope) -> Transport:
        """The linear step. It is called with one cost after another, so it may keep its basis."""

    def cheapest_plan(self, polytope: Polytope, cost: Floats) -> csr_array:
        """One linear step, for a cost that is in the host's memory."""
        return self.transport(polytope)(self.to_device(cost))

    def gradient(self, problem: Problem) -> Gradient:
        return dense_gradient(problem)

    def walker(self, problem: Problem, start: Plan, transport: Transport) -> Walker:
        """`transport` is this backend's own, for the problem's polytope. It may have served earlier problems."""
        return BlendingWalker(self.gradient(problem), transport, start)

    def best_solution(
        self, problem: Problem, plan: Floats, costs: Floats, tolerance: float, max_iterations: int
    ) -> Solution | None:
        """The best that Frank-Wolfe reaches from any of several starts.

        The starts are `plan` and, for each of the (k, n, m) non-negative `costs`, its cheapest plan of full mass.
        This is only a short cut for small problems: on None, gwkit runs its own loop.
        """
        return None

    def pair_gradient(self, problem: Problem, pairs: Indices) -> PairGradient:
        """For plans on the (k, 2) pairs, and for every truncated loss: no other method ever meets `Loss.cap`."""
        return summed_pair_gradient(problem, pairs)

    def agreement_gradient(self, agreements: csr_array, cap: float) -> PairGradient:
        """The same where the loss between two of the k pairs is listed, as `cap` * (1 - agreement).

        `agreements` is (k, k) and symmetric. `match` gives its losses so, since they compare normals too.
        """
        return listed_pair_gradient(agreements, cap)

    def local_gradient(self, agreements: Agreements, cap: float) -> PairGradient:
        """The same where only the candidates of neighbouring points agree, as between shapes that bend."""
        return lambda masses: 2 * cap * (masses.sum() - agreements.times(masses))

    def pair_transport(self, polytope: Polytope, pairs: Indices) -> PairTransport:
        """The linear step for plans on the (k, 2) pairs, which can carry the polytope's mass."""
        return programmed_transport(polytope, pairs)

    def sweep(self, logits: Matrix) -> Sweep:
        """One half of a Sinkhorn iteration. The other half is the sweep of `logits.T`."""
        return log_sum_sweep(logits)

    def to_device(self, array: Floats) -> Matrix:
        return array

    def to_host(self, matrix: Matrix) -> Floats:
        return matrix

    def for_problem(self, problem: Problem) -> "Backend":
        """The backend that descends on this problem, so that one can pass some problems on to another."""
        return self

    def guard(self, problem: Problem) -> AbstractContextManager[None]:
        """Surrounds the work on a problem, so that the array library's errors can be turned into gwkit's."""
        return nullcontext()

    def require_room(self, problem: Problem) -> None:
        """Raise TooLargeError if the problem will not fit."""
        n, m = len(problem.x), len(problem.y)
        require_memory(8 * (3 * n * n + 3 * m * m + 12 * n * m), max(n, m), "a problem")
