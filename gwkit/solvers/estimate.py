"""The value of a plan between spaces whose matrices are too large to build."""

from dataclasses import replace
from functools import partial

import numpy as np

from gwkit import threads
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.plans import entries
from gwkit.problems.problem import Problem
from gwkit.results import Solution
from gwkit.runtime.progress import report

_DRAWN = 64  # pairs of the plan; between two poses the standard error is then about 0.2 %
_AT_A_TIME = 16  # of those, whose rows of costs a thread holds


def with_estimated_value(problem: Problem, guide: Problem, found: Solution) -> Solution:
    """`found` solves `guide`, whose costs are close to the problem's.

    Pairs drawn from the plan are compared with all others under both costs. The ratio of the two totals corrects the
    guide's distortion, which is known exactly: a ratio estimator.
    """
    if not found.plan.nnz:
        return found
    report("Estimating the value")
    rows, columns, masses = entries(found.plan)
    drawn = np.random.default_rng(0).choice(len(masses), _DRAWN, p=masses / found.mass)
    bands = np.split(np.column_stack([rows, columns])[drawn], _DRAWN // _AT_A_TIME)
    true, guessed = (np.concatenate(threads.spread(partial(_losses, each, found), bands)) for each in (problem, guide))
    ratio = float(true.sum() / guessed.sum()) if guessed.any() else 0.0
    change = (ratio - 1) * found.distortion
    error = found.mass * float(np.std(true - ratio * guessed, ddof=1)) / _DRAWN**0.5
    history = tuple(value + change for value in found.history)
    return replace(found, value=history[-1], distortion=ratio * found.distortion, history=history, standard_error=error)


def _losses(problem: Problem, found: Solution, pairs: Indices) -> Floats:
    """For each given pair, its square loss against the whole plan."""
    sources, targets, masses = entries(found.plan)
    costs = zip(problem.x.cost_rows(pairs[:, 0]), problem.y.cost_rows(pairs[:, 1]), strict=True)
    return np.array([(own[sources] - theirs[targets]) ** 2 @ masses for own, theirs in costs])
