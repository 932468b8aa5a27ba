"""Coarse to fine: descend from many starts between a few points, and carry the best plans up to all of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats
from gwkit.problems.problem import MASS_ROUNDING, Objective, Problem
from gwkit.results import Solution
from gwkit.runtime import memory
from gwkit.runtime.progress import report
from gwkit.solvers import starts
from gwkit.solvers.anchors import DISTINCT
from gwkit.solvers.auto import best_of_few, by_lowering_penalty, is_small
from gwkit.solvers.beam_search import MOST_SITES, distinct
from gwkit.solvers.coarsening import Cells, around_samples, coarsened
from gwkit.solvers.descent import descend
from gwkit.solvers.frank_wolfe import frank_wolfe, sharpened
from gwkit.solvers.placements import Placer
from gwkit.solvers.stopping import Stopping

_COARSE, _MIDDLE = 64, 256  # points a side: for every start, and for the best of them
_SLOW_LOSS_MIDDLE = 96  # for a loss with no matrix form, whose cost grows with their cube
_SEMIFINALISTS, _FINALISTS = 10, 4  # front and back, left and right make four
_CONTENDER = 1.5  # times what the best plan could still save; finer samples never make up for more
_ROUGH = Stopping(1e-3, 50)  # enough to rank the plans
_BYTES_AN_ENTRY = 160  # of the plan: the matrices of one descent, on the backend that needs most
_STAGE = "Searching"


class _Level(NamedTuple):
    """A problem between some points of a finer one."""

    problem: Problem
    rows: Cells
    columns: Cells

    @classmethod
    def below(cls, finer: Problem, count: int) -> "_Level":
        """Its price of unmatched mass is at least the loss that the sampling causes, or nothing would be matched."""
        rows, columns = around_samples(finer.x, count), around_samples(finer.y, count)
        coarse = coarsened(finer, rows, columns)
        if lam := finer.objective.mass_penalty:
            sides = (finer.x, rows), (finer.y, columns)
            lam = max(lam, sum(cells.loss_from(space, finer.loss) for space, cells in sides))
        return cls(replace(coarse, objective=replace(coarse.objective, mass_penalty=lam)), rows, columns)


def best_of_many(problem: Problem, backend: Backend, stopping: Stopping, thorough: bool = True) -> Solution:
    """Never worse than the product start. If `thorough`, shared points are looked for, and `best_of_few` is tried."""
    rough = stopping.no_later_than(_ROUGH)
    report(_STAGE, 0, 3)
    middle = _Level.below(problem, _MIDDLE if problem.loss.split else _SLOW_LOSS_MIDDLE)
    coarse = _Level.below(middle.problem, _COARSE)
    minima = _best(coarse.problem, _from_every_start(coarse, Placer(middle.problem), backend, rough), _SEMIFINALISTS)
    report(_STAGE, 1, 3)
    minima = threads.spread(partial(_carried, coarse, middle.problem, backend, rough), minima)
    report(_STAGE, 2, 3)
    finals = [partial(_carried, middle, problem, backend, rough, each) for each in _best(middle.problem, minima)]
    if (copy := starts.between_copies(problem)) is not None:
        finals.append(partial(descend, problem, backend, copy, rough))
    if thorough and max(len(problem.x), len(problem.y)) <= MOST_SITES:
        placer = Placer(problem)
        seeds = (_cheapest(problem, backend, placer.cost(each), each.share) for each in placer.exact())
        finals += [partial(descend, problem, backend, seed, rough) for seed in seeds]
    best = _least(problem, finals)
    plain = partial(descend, problem, backend, starts.product(problem, backend), stopping)
    if thorough or is_small(problem) or best.mass <= MASS_ROUNDING * problem.x.mass:
        plain = partial(best_of_few, problem, backend, stopping)
    continued = partial(descend, problem, backend, starts.made_feasible(problem, backend, best.plan), stopping)
    return _least(problem, (plain, continued))


def _from_every_start(level: _Level, placer: Placer, backend: Backend, stopping: Stopping) -> list[Solution]:
    """The `placer` is that of the next finer level."""
    problem = level.problem
    costs = [(placer.cost(start, level.rows.samples, level.columns.samples), start.share) for start in placer.loose()]
    costs += [(cost, 1.0) for cost in (*starts.axis_costs(problem), starts.eccentricity_cost(problem))]
    seeds = (_cheapest(problem, backend, cost, share) for cost, share in costs)
    different = {(seed.indptr.tobytes(), seed.indices.tobytes()): seed for seed in seeds}
    minima = [descend(problem, backend, seed, stopping) for seed in different.values()]
    return [*minima, by_lowering_penalty(problem, backend, stopping)] if problem.objective.mass_penalty else minima


def _least(problem: Problem, descents: Sequence[Callable[[], Solution]]) -> Solution:
    """Side by side only between thin factors. Products of whole matrices use the threads too, and in less memory."""
    x, y = problem.x, problem.y
    has_room = memory.available_bytes() > threads.count() * _BYTES_AN_ENTRY * len(x) * len(y)
    if x.factors is None or y.factors is None or not has_room:
        return min((each() for each in descents), key=_merit)
    return min(threads.spread(lambda each: each(), descents), key=_merit)


def _merit(solution: Solution) -> tuple[float, float]:
    return solution.value, solution.distortion


def _cheapest(problem: Problem, backend: Backend, cost: Floats, share: float) -> csr_array:
    """The plan that moves this share of what can move; all of it, if the mass is fixed."""
    plans = starts.hard_plans(problem)
    return backend.cheapest_plan(replace(plans, mass=plans.mass or share * plans.largest_mass), cost)


def _carried(level: _Level, finer: Problem, backend: Backend, stopping: Stopping, minimum: Solution) -> Solution:
    # Spreading each cell's mass averages out the sampling, but without a matrix form every entry costs time.
    rows, columns = (each.members if finer.loss.split else each.on_samples for each in (level.rows, level.columns))
    plan = csr_array(rows.T @ minimum.plan @ columns)
    if not plan.nnz or plan.shape == minimum.plan.shape:
        return descend(finer, backend, starts.made_feasible(finer, backend, plan), stopping)
    plans, engine = starts.hard_plans(finer), backend.for_problem(finer)
    if not finer.has_frank_wolfe_form:
        plans = replace(plans, mass=min(minimum.mass, plans.largest_mass))
    hard = replace(finer, objective=Objective(plans, finer.objective.mass_penalty))
    with engine.guard(finer):
        transport = engine.transport(plans)
        plan = sharpened(hard, engine.walker(hard, plan, transport), plan)
        if finer.has_frank_wolfe_form:
            return frank_wolfe(finer, engine, plan, stopping, transport)
    return descend(finer, backend, plan, stopping)


def _best(problem: Problem, minima: Sequence[Solution], count: int = _FINALISTS) -> list[Solution]:
    """Those that send the points to different places."""
    ranked, y = sorted(minima, key=_merit), problem.y
    avoidable = ranked[0].distortion + problem.avoidable_penalty(ranked[0].mass)
    ranked = [each for each in ranked if each.value - ranked[0].value <= (_CONTENDER - 1) * avoidable]
    between = (y.cost / (y.cost_bound or 1.0)) ** (1 / (y.power or 1))
    partners = np.array([each.plan.toarray().argmax(1) for each in ranked])
    return [ranked[at] for at in distinct(partners, between, DISTINCT, count)]
