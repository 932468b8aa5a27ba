"""Runs the chosen discrepancy from one start, and reads its plan in terms that hold for every method."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.interfaces import Hints
from gwkit.matching.config import Config
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.problems.losses import SQUARE
from gwkit.problems.plans import Plan, entries
from gwkit.problems.problem import Polytope, SoftMarginals
from gwkit.solvers import starts
from gwkit.solvers.descent import descend
from gwkit.solvers.method import Method
from gwkit.solvers.support import SupportProblem
from gwkit.space import Space

_TYPICAL_DISTANCE = 0.25  # sizes; where a loss other than the square one is converted to a length
_SOFTLY_KEPT = 0.2  # of the upper quartile of the shares that soft marginals move, which never reach 0


class Samples(NamedTuple):
    """Some points of a sampled shape or an oriented cloud, by their numbers there. Distances are in sizes."""

    numbers: Indices
    distances: Floats
    masses: Floats


@dataclass(frozen=True, eq=False)
class SolvedPlan:
    """A local minimum of the discrepancy.

    Attributes:
        loss: the value per pair of points, less what no plan can avoid. It compares plans of any scale.
        rows: the moving points that the plan's rows stand for.
        columns: the fixed points that its columns stand for.
        partner: for each row, the fixed point that gets most of its mass.
        kept: the rows that the plan matches.
    """

    value: float
    loss: float
    plan: csr_array
    rows: Indices
    columns: Indices
    partner: Indices
    kept: Mask
    parameters: dict[str, Any]

    @property
    def anchors(self) -> tuple[Indices, Indices]:
        """The matched rows and their partners; all rows if none is matched."""
        rows = np.flatnonzero(self.kept | ~self.kept.any())
        return rows, self.partner[rows]

    def renumbered(self, moving: Indices, fixed: Indices, shape: tuple[int, ...]) -> csr_array:
        """The plan between whole shapes, given the number there of each moving and each fixed point."""
        rows, columns, masses = entries(self.plan)
        return csr_array((masses, (moving[self.rows[rows]], fixed[self.columns[columns]])), shape)


@dataclass(frozen=True, eq=False)
class Descent:
    """Lengths are in sizes.

    Attributes:
        lam: how far a pair's distances to the other pairs may be off before it is better left out.
        share: how much of the lighter space the two have in common.
    """

    task: Task
    lam: float
    share: float = 1.0

    @property
    def config(self) -> Config:
        return self.task.config

    @property
    def method(self) -> Method:
        return self.task.method

    def loss_of(self, gap: float) -> float:
        """The loss between two typical distances that differ by `gap`."""
        pair = np.array([_TYPICAL_DISTANCE + gap, _TYPICAL_DISTANCE]) ** self.task.options.power
        return max(float(self.method.loss(pair[:1], pair[1:])[0]), 1e-18)

    def gap_of(self, loss: float) -> float:
        """The inverse of `loss_of`, near `lam`. The Kullback-Leibler loss grows as a square there."""
        return self.lam * (max(loss, 0) / self.loss_of(self.lam)) ** (1 / (self.method.loss.exponent or 2))

    def cheapest_plan(self, cost: Floats, p: Floats, q: Floats, share: float) -> Plan:
        """The cheapest way to move that share of the lighter space."""
        p, q = self._masses(p, q)
        return self.method.backend.cheapest_plan(Polytope(p, q, share * min(p.sum(), q.sum())), cost.astype(np.float64))

    def descend(self, x: Samples, y: Samples, start: Plan, pair_cost: Floats | None) -> SolvedPlan:
        """`pair_cost` is the fused term, in units of the tolerated loss."""
        p, q = self._masses(x.masses, y.masses)
        most, tolerated = float(min(p.sum(), q.sum())), self.loss_of(self.lam)
        hints = Hints(tolerated, self.share * most, most * self.loss_of(self.config.descent.blur * self.lam))
        suggested = self.method.discrepancy.suggest(hints)
        linear = None if pair_cost is None else (most * tolerated) * pair_cost.astype(np.float64)
        first, second = Space(x.distances**self.task.options.power, p), Space(y.distances**self.task.options.power, q)
        problem = self.method.problem(first, second, linear, suggested)
        soft = isinstance(problem.objective.plans, SoftMarginals)
        if soft and most < self.config.hypotheses.same_area * max(p.sum(), q.sum()):
            suggested = self.method.discrepancy.suggest(
                replace(hints, tolerated_loss=self.config.descent.soft_discount * tolerated)
            )
            problem = self.method.problem(first, second, linear, suggested)
        backend = self.method.backend
        solution = descend(
            problem, backend, starts.made_feasible(problem, backend, start), self.config.descent.stopping
        )

        plan, mass = solution.plan.toarray(), solution.mass
        moved, paid = plan.sum(1) / p, solution.distortion + problem.linear_cost(plan)
        if soft:  # only the plan's shape means anything
            loss = paid / mass**2 if mass > 1e-100 else np.inf
            kept = moved > _SOFTLY_KEPT * np.quantile(moved, 0.75)
        else:
            loss = (paid + tolerated * max(most**2 - mass**2, 0)) / most**2
            kept = moved > min(1.0, q.sum() / p.sum()) / 2
        partner, parameters = y.numbers[plan.argmax(1)], self.method.settings(suggested)
        return SolvedPlan(solution.value, loss, solution.plan, x.numbers, y.numbers, partner, kept, parameters)

    def _masses(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        return (p / p.sum(), q / q.sum()) if self.method.discrepancy.balanced else (p, q)


class Support(NamedTuple):
    """The loss between two pairs is cap * (1 - agreement). Lengths are in sizes.

    Attributes:
        pairs: of a moving and a fixed point, without repeats.
        mass: of each point.
        cost: of each pair, the fused term in tolerances.
    """

    pairs: Indices
    agreements: csr_array
    cap: float
    moving: Floats
    fixed: Floats
    mass: float
    cost: Floats | None


def descend_on_support(task: Task, support: Support, start: Floats, least_agreement: float) -> SolvedPlan | None:
    """None if the method or the options do not allow a support.

    Args:
        start: for each pair, a share of its moving point's mass.
        least_agreement: the mean agreement with the plan below which a pair is better left out.
    """
    if not task.allows_support:
        return None
    method, cap, mass = task.method, support.cap, support.mass
    (rows, own), (columns, theirs) = (np.unique(ends, return_inverse=True) for ends in support.pairs.T)
    x = Space.from_points(support.moving[rows], np.full(len(rows), mass))
    y = Space.from_points(support.fixed[columns], np.full(len(columns), mass))
    pairs, start = np.column_stack([own, theirs]), mass * start
    start = start / np.maximum(np.bincount(theirs, start)[theirs] / y.weights[theirs], 1)
    suggested = method.discrepancy.suggest(Hints((1 - least_agreement) * cap, start.sum(), mass * cap))
    # A pair whose features differ by the tolerance needs twice the least agreement.
    linear = None if support.cost is None else (2 * cap * least_agreement * start.sum()) * support.cost[None]
    problem = replace(method.unchecked_problem(x, y, None, suggested), loss=replace(SQUARE, cap=cap), linear=linear)

    backend = method.backend.for_problem(problem)
    with backend.guard(problem):
        restricted = SupportProblem(problem, pairs, backend, backend.agreement_gradient(support.agreements, cap))
        if not restricted.is_feasible:
            return None
        solution = restricted.descend(start, task.config.descent.stopping)
    plan, loss = csr_array(solution.plan), solution.distortion / max(solution.mass**2, 1e-300)
    partner, kept = columns[_row_argmax(plan)], plan.sum(1) > mass / 2
    return SolvedPlan(solution.value, loss, plan, rows, columns, partner, kept, method.settings(suggested))


def _row_argmax(plan: csr_array) -> Indices:
    """SciPy's loops over the rows in Python."""
    rows, columns, masses = entries(plan)
    best, order = np.zeros(plan.shape[0], dtype=np.int64), np.argsort(masses)
    best[rows[order]] = columns[order]
    return best
