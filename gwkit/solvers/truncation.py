"""Runs a truncated loss over all n x m pairs, on any backend."""

from contextlib import AbstractContextManager

import numpy as np
from scipy.sparse import csr_array

from gwkit.interfaces import Backend, Gradient, PairGradient, PairTransport, Sweep, Transport
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.plans import Plan, dense
from gwkit.problems.problem import Polytope, Problem


def all_pairs(problem: Problem) -> Indices:
    return np.indices((len(problem.x), len(problem.y))).reshape(2, -1).T


class TruncatingBackend(Backend):
    """Keeps the problem from another backend's `gradient` and `walker`, which need not know of a cap on the loss."""

    def __init__(self, backend: Backend) -> None:
        self._backend, self.settings = backend, backend.settings

    def for_problem(self, problem: Problem) -> Backend:
        return TruncatingBackend(self._backend.for_problem(problem))

    def gradient(self, problem: Problem) -> Gradient:
        on_pairs, shape = self.pair_gradient(problem, all_pairs(problem)), (len(problem.x), len(problem.y))

        def gradient(plan: Plan) -> Floats:
            return on_pairs(dense(plan).ravel()).reshape(shape) + (0 if problem.linear is None else problem.linear)

        return gradient

    def transport(self, polytope: Polytope) -> Transport:
        transport = self._backend.transport(polytope)
        return lambda cost: transport(self._backend.to_device(cost))

    def cheapest_plan(self, polytope: Polytope, cost: Floats) -> csr_array:
        return self._backend.cheapest_plan(polytope, cost)

    def sweep(self, logits: Floats) -> Sweep:
        backend = self._backend
        sweep = backend.sweep(backend.to_device(logits))
        return lambda potentials: backend.to_host(sweep(backend.to_device(potentials)))

    def pair_gradient(self, problem: Problem, pairs: Indices) -> PairGradient:
        return self._backend.pair_gradient(problem, pairs)

    def pair_transport(self, polytope: Polytope, pairs: Indices) -> PairTransport:
        return self._backend.pair_transport(polytope, pairs)

    def guard(self, problem: Problem) -> AbstractContextManager[None]:
        return self._backend.guard(problem)
