"""Plans for rigid pairs, from candidate pairs of points: the discrepancy picks the set that is consistent."""

import numpy as np

from gwkit import threads
from gwkit.geometry.transforms import kabsch_of_sets
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import SCANS
from gwkit.matching.solving.support import Support, descend_on_support
from gwkit.matching.solving.transforms import from_transform, verified
from gwkit.matching.stages import PairProposal
from gwkit.numerics.arrays import Floats
from gwkit.problems.problem import Polytope
from gwkit.solvers.consistent_sets import consistent_sets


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
    hypothesis, pairs, agreements, tolerance = proposal
    size, count = hypothesis.clouds[1].size, max(len(np.unique(ends)) for ends in pairs.T)
    points = hypothesis.moving.points / size, hypothesis.fixed.points / size
    support = Support(pairs, agreements, (tolerance / size) ** 2, *points, mass=1 / count)
    plan = descend_on_support(hypothesis.task, support, start, SCANS.least_agreement)
    return plan if plan and plan.kept.sum() >= points[0].shape[1] else None
