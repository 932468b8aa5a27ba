"""Frank-Wolfe for plans that may use only some pairs. Nothing here grows with n x m."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from gwkit import threads
from gwkit.errors import InputError, OptionError
from gwkit.interfaces import Backend, PairGradient, PairTransport
from gwkit.interfaces.defaults import BlendingWalker, pair_losses
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.plans import Plan, dense
from gwkit.problems.problem import MASS_ROUNDING, Problem
from gwkit.results import Solution
from gwkit.solvers.frank_wolfe import walk
from gwkit.solvers.soft_support import descend_softly
from gwkit.solvers.stopping import Stopping

MOST_SEEDS = 8000
"""Pairs among which seeds are grown. Every two are compared, so of more a random sample is taken."""

_AGREEING = 200  # pairs that each may agree with on average; if a cap would allow more, the seeds use a lower one
_LEAST_AGREEMENT = 0.4  # on average with a seed's set; pairs that are right up to noise stay above it
_DESCENTS = 12  # from the sets that agree most
_FEW_PAIRS = 40  # up to which each is also a start of its own


@dataclass(frozen=True, eq=False)
class SupportProblem:
    """A plan is here a vector of masses, one for each pair. The problem's linear term is one such row.

    Attributes:
        pairs: (k, 2), without repeats.
        gradient: of the distortion. It may stand for any loss up to the problem's `loss_bound`.
    """

    problem: Problem
    pairs: Indices
    backend: Backend
    gradient: PairGradient

    @cached_property
    def capacity(self) -> float:
        """The most mass that the pairs can carry."""
        free = replace(self.problem.polytope, mass=None)
        return float(self.backend.pair_transport(free, self.pairs)(-np.ones(len(self.pairs))).sum())

    @property
    def is_feasible(self) -> bool:
        mass = self.problem.polytope.mass
        return mass is None or self.capacity >= mass * (1 - MASS_ROUNDING)

    @cached_property
    def _transport(self) -> PairTransport:
        polytope = self.problem.polytope
        mass = None if polytope.mass is None else min(polytope.mass, self.capacity)
        return self.backend.pair_transport(replace(polytope, mass=mass), self.pairs)

    def descend(self, guess: Floats, stopping: Stopping) -> Solution:
        """From the guess, or from a feasible plan near it. The solution's plan is (n, m)."""
        problem = self.problem

        def gradient(plan: Plan) -> Floats:
            return self.gradient(dense(plan)[0])[None] + (0 if problem.linear is None else problem.linear)

        def transport(cost: Floats) -> csr_array:
            return csr_array(self._transport(cost[0])[None])

        start, wanted = csr_array(self._within_caps(guess)[None]), problem.polytope.mass
        if wanted is not None:
            enough = start.sum() >= wanted * (1 - MASS_ROUNDING)
            start = start * (wanted / start.sum()) if enough else transport(gradient(start))
        solution = walk(problem, BlendingWalker(gradient, transport, start), start, stopping)
        rows, columns = self.pairs[solution.plan.indices].T
        return replace(
            solution, plan=csr_array((solution.plan.data, (rows, columns)), (len(problem.x), len(problem.y)))
        )

    def _within_caps(self, masses: Floats) -> Floats:
        polytope = self.problem.polytope
        for points, caps in zip(self.pairs.T, (polytope.row_caps, polytope.column_caps), strict=True):
            sums, caps = np.bincount(points, masses)[points], caps[points]
            masses = masses * np.divide(caps, sums, out=np.ones(len(masses)), where=sums > caps)
        return masses


def descend_among(
    problem: Problem, pairs: Indices, used: Indices, gradient: PairGradient, backend: Backend, masses: Floats,
    stopping: Stopping,
) -> Solution:  # fmt: skip
    """For any objective, from these masses. Frank-Wolfe keeps to the `used` pairs, and moves what they can carry."""
    if not problem.has_frank_wolfe_form:
        return descend_softly(problem, pairs, gradient, masses, stopping)
    narrowed = replace(problem, linear=None if problem.linear is None else problem.linear[:, used])

    def among_used(own: Floats) -> Floats:
        spread = np.zeros(len(pairs))
        spread[used] = own
        return gradient(spread)[used]

    return SupportProblem(narrowed, pairs[used], backend, among_used).descend(masses[used], stopping)


def as_support(given: Any, shape: tuple[int, int]) -> Indices:
    """A caller's pairs, once checked."""
    try:
        pairs = np.asarray(given)
    except ValueError:
        pairs = np.zeros(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs) or pairs.dtype.kind not in "iuf":
        raise InputError("support must be a (k, 2) array with at least one pair: a point of x and a point of y")
    if (wrong := ~((pairs >= 0) & (pairs < shape) & (pairs == np.floor(pairs))).all(1)).any():
        raise InputError(
            f"support[{wrong.argmax()}] is {pairs[wrong.argmax()].tolist()}; give whole numbers from 0, "
            f"below {shape[0]} for x and {shape[1]} for y"
        )
    return pairs.astype(np.int64)


def minimise_on_support(
    problem: Problem, pairs: Indices, backend: Backend, name: str, init: str | csr_array, stopping: Stopping
) -> Solution:
    """`name` is the method's, for messages."""
    if not problem.has_frank_wolfe_form:
        raise OptionError(
            f"method {name!r} spreads mass over all pairs, so it takes no support; use pgw or mpgw, no eps"
        )
    with backend.guard(problem):
        restricted = SupportProblem(problem, pairs, backend, backend.pair_gradient(problem, pairs))
        if not restricted.is_feasible:
            raise InputError(
                f"method {name!r} must move a mass of {problem.polytope.mass:.7g}, but the support can carry only "
                f"{restricted.capacity:.7g}; add pairs, or use pgw, or mpgw with a smaller mass"
            )
        solutions = [restricted.descend(start, stopping) for start in _starts(problem, pairs, init)]
    return min(solutions, key=lambda solution: (solution.value, solution.distortion))


def _starts(problem: Problem, pairs: Indices, init: str | csr_array) -> list[Floats]:
    rows, columns = pairs.T
    if not isinstance(init, str):
        return [np.asarray(init[rows, columns]).ravel()]
    if init not in ("auto", "search", "product"):
        raise OptionError(f"init {init!r} is not available with a support; give a plan, 'auto' or 'product'")
    product = problem.x.weights[rows] / problem.x.mass * problem.y.weights[columns]
    product *= problem.polytope.largest_mass / (product.sum() or 1.0)
    if init == "product":
        return [product]
    from gwkit.solvers.consistent_sets import consistent_sets  # loads the compiler

    sample = np.sort(np.random.default_rng(0).permutation(len(pairs))[:MOST_SEEDS])
    sets = consistent_sets(_agreements(problem, pairs[sample]), pairs[sample], problem.polytope, _LEAST_AGREEMENT)
    seeded = np.zeros((min(_DESCENTS, sets.shape[0]), len(pairs)))
    seeded[:, sample] = sets[:_DESCENTS].toarray()
    # The product's gradient compares every two pairs as well.
    if len(pairs) <= _FEW_PAIRS:
        return [*seeded, product, *np.eye(len(pairs)) * problem.polytope.largest_mass]
    return [*seeded, product] if len(pairs) <= MOST_SEEDS or not len(seeded) else [*seeded]


def _agreements(problem: Problem, pairs: Indices) -> csr_array:
    """1 - loss / cap between every two pairs, where that is positive."""
    some = pair_losses(problem, pairs[:: 1 + len(pairs) // _AGREEING], pairs) / 2
    cap = max(min(problem.loss.cap, float(np.quantile(some, min(_AGREEING / len(pairs), 0.5)))), 1e-300)

    def rows(band: slice) -> csr_array:
        losses = pair_losses(problem, pairs[band], pairs) / 2
        first, second = np.nonzero(losses < cap)
        return csr_array(((1 - losses[first, second] / cap).astype(np.float32), (first, second)), losses.shape)

    return csr_array(vstack(threads.spread(rows, threads.bands(len(pairs), _AGREEING // 4)), format="csr"))
