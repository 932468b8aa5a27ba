"""Puts a candidate match before the chosen discrepancy."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.arrays import Floats, Indices, Mask
from gwkit.interfaces import Hints
from gwkit.plans import Plan
from gwkit.problem import Polytope, SoftMarginals
from gwkit.solvers import starts
from gwkit.solvers.descent import descend
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

_TYPICAL_DISTANCE = 0.25  # in a shape of size 1
_SAME_MASS, _SOFT_DISCOUNT = 0.9, 0.15


def feature_cost(own: Floats, theirs: Floats) -> Floats:
    """In units of the tolerated loss. It levels off, so that a stain or a highlight does not outweigh the shape."""
    return np.minimum(((own - theirs) ** 2).sum(-1), 2.0)


class Verdict(NamedTuple):
    """A candidate after its descent.

    Attributes:
        loss: the value per pair of points, less what no plan can avoid. It compares candidates of any scale.
        partner: for each point of x, where most of its mass goes.
        kept: the points of x that the plan matches.
    """

    value: float
    loss: float
    plan: csr_array
    partner: Indices
    kept: Mask
    parameters: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Judge:
    """Works on distances in which the larger shape has size 1.

    Attributes:
        tolerance: how far a pair's distances to the other pairs may be off before it is better left out.
        blur: the least distance that the samples resolve.
        share: how much of the lighter space the two have in common.
    """

    method: Method
    power: float
    tolerance: float
    blur: float
    share: float = 1.0

    def loss_of(self, gap: float) -> float:
        """The loss between two typical distances that differ by `gap`."""
        pair = np.array([_TYPICAL_DISTANCE + gap, _TYPICAL_DISTANCE]) ** self.power
        return max(float(self.method.loss(pair[:1], pair[1:])[0]), 1e-18)

    def masses(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        return (p / p.sum(), q / q.sum()) if self.method.discrepancy.balanced else (p, q)

    def seed_plan(self, cost: Floats, p: Floats, q: Floats, share: float = 1.0) -> Plan:
        """The cheapest way to move that share of the lighter space."""
        p, q = self.masses(p, q)
        backend = self.method.backend
        plans = Polytope(p, q, share * min(p.sum(), q.sum()))
        return backend.transport(plans)(backend.to_device(cost.astype(np.float64)))

    def __call__(
        self, x: tuple[Floats, Floats], y: tuple[Floats, Floats], start: Plan, features: Floats | None, effort: Stopping
    ) -> Verdict:
        """Descend from `start` between two (distances, weights). `features` is in units of the tolerated loss."""
        p, q = self.masses(x[1], y[1])
        most, tolerated = float(min(p.sum(), q.sum())), self.loss_of(self.tolerance)
        hints = Hints(tolerated, self.share * most, most * self.loss_of(self.blur))
        suggested = self.method.discrepancy.suggest(hints)
        linear = None if features is None else (most * tolerated) * features.astype(np.float64)
        first, second = Space(x[0] ** self.power, p), Space(y[0] ** self.power, q)
        problem = self.method.problem(first, second, linear, suggested)
        if isinstance(problem.objective.plans, SoftMarginals) and most < _SAME_MASS * max(p.sum(), q.sum()):
            # Soft marginals pull a part over all of the whole, unless straying from them is cheap.
            suggested = self.method.discrepancy.suggest(replace(hints, tolerated_loss=_SOFT_DISCOUNT * tolerated))
            problem = self.method.problem(first, second, linear, suggested)
        backend = self.method.backend
        solution = descend(problem, backend, starts.made_feasible(problem, backend, start), effort)

        plan, mass = solution.plan.toarray(), solution.mass
        moved = plan.sum(1) / p
        if isinstance(problem.objective.plans, SoftMarginals):  # only the plan's shape means anything
            loss = (solution.distortion + problem.linear_cost(plan)) / mass**2 if mass > 1e-100 else np.inf
            kept = moved > 0.2 * np.quantile(moved, 0.75)
        else:
            loss = (solution.distortion + problem.linear_cost(plan) + tolerated * max(most**2 - mass**2, 0)) / most**2
            kept = moved > 0.5 * min(1.0, q.sum() / p.sum())
        return Verdict(solution.value, loss, solution.plan, plan.argmax(1), kept, self.method.settings(suggested))
