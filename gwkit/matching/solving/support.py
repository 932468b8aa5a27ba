"""Runs the chosen discrepancy on candidate pairs whose capped losses are known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.interfaces import Hints
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import SOLVE
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.losses import SQUARE
from gwkit.problems.plans import entries
from gwkit.solvers.support import SupportProblem
from gwkit.space import Space


class Support(NamedTuple):
    """The loss between two pairs is cap * (1 - agreement). Lengths are in sizes.

    Attributes:
        pairs: of a moving and a fixed point, without repeats.
        mass: of each moving point.
        room: of each fixed point, as a multiple of that.
    """

    pairs: Indices
    agreements: csr_array
    cap: float
    moving: Floats
    fixed: Floats
    mass: float
    room: float = 1.0


def descend_on_support(task: Task, support: Support, start: Floats, least_agreement: float) -> ScoredPlan | None:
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
    y = Space.from_points(support.fixed[columns], np.full(len(columns), support.room * mass))
    pairs, start = np.column_stack([own, theirs]), mass * start
    start = start / np.maximum(np.bincount(theirs, start)[theirs] / y.weights[theirs], 1)
    suggested = method.discrepancy.suggest(Hints((1 - least_agreement) * cap, start.sum(), mass * cap))
    problem = replace(method.unchecked_problem(x, y, None, suggested), loss=replace(SQUARE, cap=cap))

    def gradient(masses: Floats) -> Floats:
        used = np.flatnonzero(masses)
        return 2 * cap * (masses.sum() - masses[used] @ support.agreements[used])

    restricted = SupportProblem(problem, pairs, method.backend, gradient)
    if not restricted.is_feasible:
        return None
    solution = restricted.descend(start, SOLVE.stopping)
    plan, loss = csr_array(solution.plan), solution.distortion / max(solution.mass**2, 1e-300)
    partner, kept = columns[_row_argmax(plan)], plan.sum(1) > mass / 2
    return ScoredPlan(solution.value, loss, plan, rows, columns, partner, kept, method.settings(suggested))


def _row_argmax(plan: csr_array) -> Indices:
    """SciPy's loops over the rows in Python."""
    rows, columns, masses = entries(plan)
    best, order = np.zeros(plan.shape[0], dtype=np.int64), np.argsort(masses)
    best[rows[order]] = columns[order]
    return best
