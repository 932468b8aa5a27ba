"""Plans for rigid pairs, from rough transforms."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from gwkit.geometry.transforms import apply
from gwkit.matching.descent import Descent, Samples, SolvedPlan, Support, descend_on_support
from gwkit.matching.features import feature_costs
from gwkit.matching.rigid.grid_pair import GridPair
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats, Indices, totals


class PutativePairs(NamedTuple):
    """Candidate pairs of a moving and a fixed point. Nearly all may be wrong.

    Attributes:
        agreements: between every two, 1 - (their loss, capped) / the cap.
        tolerance: the difference in distance at which the loss reaches the cap.
        grid: whose keypoints they are, if any.
    """

    pair: RigidPair
    pairs: Indices
    agreements: csr_array
    tolerance: float
    grid: GridPair | None = None


def from_transform(pair: RigidPair, transform: Floats) -> SolvedPlan:
    """Between moving samples and their closest points, which resolve far less than the samples' spacing."""
    moving, fixed, task = pair.moving, pair.fixed, pair.task
    rows, size = moving.nodes[: task.samples], pair.clouds[1].size
    masses = totals(cdist(moving.points[rows], moving.node_points).argmin(0), moving.weights, len(rows))
    here = apply(transform, moving.points[rows])
    gaps, columns = fixed.tree.query(here)
    close = gaps <= pair.tolerance + fixed.spacing
    x = Samples(rows, cdist(here, here) / size, masses)
    y = Samples(columns, cdist(fixed.points[columns], fixed.points[columns]) / size, masses)
    # The transform is still rough, so a stricter lam would leave nothing to fit; the extension applies it.
    lam = max(task.options.lam or 0, (pair.tolerance + fixed.spacing) / size)
    start = masses * close if close.any() else masses
    pair_cost = None
    if moving.features is not None and fixed.features is not None:
        pair_cost = feature_costs(moving.features[rows], fixed.features[columns])
    descent = Descent(task, lam, task.options.mass or float(start.sum()))
    return descent.descend(x, y, csr_array(np.diag(start)), pair_cost)


def from_inliers(proposal: PutativePairs, transform: Floats) -> SolvedPlan:
    """On the candidate pairs, from those that the transform joins. ICP may have left the set that it came from."""
    pair, pairs, agreements, tolerance, _ = proposal
    gaps = np.linalg.norm(apply(transform, pair.moving.points[pairs[:, 0]]) - pair.fixed.points[pairs[:, 1]], axis=1)
    joined, start = np.argsort(gaps)[: np.count_nonzero(gaps < tolerance)], np.zeros(len(pairs))
    for ends in pairs.T:
        joined = joined[np.sort(np.unique(ends[joined], return_index=True)[1])]
    start[joined] = 1
    size, count = pair.clouds[1].size, max(len(np.unique(ends)) for ends in pairs.T)
    points = pair.moving.points / size, pair.fixed.points / size
    cost = None if pair.moving.features is None else pair.feature_cost(*pairs.T)
    support = Support(pairs, agreements, (tolerance / size) ** 2, *points, 1 / count, cost)
    plan = descend_on_support(pair.task, support, start, pair.config.scans.least_agreement) if len(joined) else None
    return plan if plan and plan.kept.sum() >= points[0].shape[1] else from_transform(pair, transform)
