"""Plans for rigid pairs, from candidate pairs of points: the discrepancy picks the set that is consistent."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.arrays import Floats
from gwkit.geometry.transforms import kabsch_of_sets
from gwkit.interfaces import Hints
from gwkit.losses import SQUARE
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import SCANS, SOLVE
from gwkit.matching.solving.transforms import from_transform, verified
from gwkit.matching.stages import PairProposal
from gwkit.problem import Polytope
from gwkit.solvers.consistent_sets import consistent_sets
from gwkit.solvers.support import SupportProblem
from gwkit.space import Space


def from_pairs(proposal: PairProposal) -> list[ScoredPlan]:
    hypothesis, pairs = proposal.hypothesis, proposal.pairs
    moving, fixed = hypothesis.moving.points, hypothesis.fixed.points
    one_each = Polytope(np.ones(len(moving)), np.ones(len(fixed)))
    sets = consistent_sets(proposal.agreements, pairs, one_each, SCANS.least_agreement)[: SCANS.sets]
    sets = sets[np.flatnonzero(np.diff(sets.indptr) >= moving.shape[1])]  # fewer pairs fix no transform
    transforms, numbers = verified(hypothesis, kabsch_of_sets(moving[pairs[:, 0]], fixed[pairs[:, 1]], sets))

    def plan(rank: int) -> ScoredPlan:
        start = sets[[numbers[rank]]].toarray()[0]
        return _on_support(proposal, start) or from_transform(hypothesis, transforms[rank])

    return threads.spread(plan, range(len(numbers)))


def _on_support(proposal: PairProposal, start: Floats) -> ScoredPlan | None:
    """None if the method cannot work on a support, or asks for another loss or other samples than the pairs'."""
    hypothesis, pairs, agreements, tolerance = proposal
    method, options, size = hypothesis.task.method, hypothesis.task.options, hypothesis.clouds[1].size
    if method.loss != SQUARE or options.power != 1 or options.samples or method.discrepancy.balanced:
        return None
    (rows, own), (columns, theirs) = (np.unique(ends, return_inverse=True) for ends in pairs.T)
    each, cap = 1 / max(len(rows), len(columns)), (tolerance / size) ** 2
    x, y = (
        Space.from_points(cloud.points[points] / size, np.full(len(points), each))
        for cloud, points in ((hypothesis.moving, rows), (hypothesis.fixed, columns))
    )
    suggested = method.discrepancy.suggest(Hints((1 - SCANS.least_agreement) * cap, each * start.sum(), each * cap))
    problem = replace(method.unchecked_problem(x, y, None, suggested), loss=replace(SQUARE, cap=cap))
    if not problem.has_frank_wolfe_form:
        return None

    def gradient(masses: Floats) -> Floats:
        used = np.flatnonzero(masses)
        return 2 * cap * (masses.sum() - masses[used] @ agreements[used])

    restricted = SupportProblem(problem, np.column_stack([own, theirs]), method.backend, gradient)
    if not restricted.is_feasible:
        return None
    solution = restricted.descend(each * start, SOLVE.stopping)
    plan, kept = csr_array(solution.plan), solution.plan.sum(1) > each / 2
    if kept.sum() < hypothesis.moving.points.shape[1]:
        return None
    partner, parameters = columns[np.ravel(plan.argmax(axis=1))], method.settings(suggested)
    return ScoredPlan(
        solution.value, solution.distortion / solution.mass**2, plan, rows, columns, partner, kept, parameters
    )
