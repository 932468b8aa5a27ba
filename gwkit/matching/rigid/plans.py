"""Plans for rigid pairs, from rough transforms."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.transforms import apply, kabsch_of_sets
from gwkit.matching.descent import Samples, ScoredPlan, Scorer, Support, descend_on_support
from gwkit.matching.features import feature_costs
from gwkit.matching.rigid.grid_pair import GridPair
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.score import landmark_factor
from gwkit.numerics.arrays import Floats, Indices, totals
from gwkit.problems.problem import Polytope
from gwkit.solvers.beam_search import WORST_MISFIT
from gwkit.solvers.consistent_sets import consistent_sets
from gwkit.solvers.multi_start import DISTINCT

_PROBES = 200  # moving points that are enough to tell transforms apart


class PairProposal(NamedTuple):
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


class Start(NamedTuple):
    """A transform that is worth a descent, and that descent."""

    transform: Floats
    descend: Callable[[], ScoredPlan]


def from_transforms(pair: RigidPair, transforms: Floats | None) -> list[Start]:
    if transforms is None:
        return []
    return [Start(each, partial(from_transform, pair, each)) for each in _verified(pair, transforms)]


def from_pairs(proposal: PairProposal | None) -> list[Start]:
    if proposal is None:
        return []
    pair, pairs, config = proposal.pair, proposal.pairs, proposal.pair.config.scans
    moving, fixed = pair.moving.points, pair.fixed.points
    one_each = Polytope(np.ones(len(moving)), np.ones(len(fixed)))
    sets = consistent_sets(proposal.agreements, pairs, one_each, config.least_agreement)[: config.sets]
    sets = sets[np.flatnonzero(np.diff(sets.indptr) >= moving.shape[1])]  # fewer pairs fix no transform
    transforms = kabsch_of_sets(moving[pairs[:, 0]], fixed[pairs[:, 1]], sets)

    verified = _verified(pair, transforms, proposal.grid)
    return [Start(transform, partial(_from_pairs_borne_out, proposal, transform)) for transform in verified]


def _verified(pair: RigidPair, transforms: Floats, grid: GridPair | None = None) -> Floats:
    """The best few after a rough ICP. A descent from each of hundreds would take far longer."""
    scans, config = pair.scans, pair.config.rigid
    probes, count = pair.moving.nodes[:: 1 + len(pair.moving.nodes) // _PROBES], pair.config.descent.finalists
    if not len(transforms):
        return transforms
    if scans is None or not (grid or pair.are_scans):
        spacing = min(pair.moving.node_spacing, pair.fixed.node_spacing)
        capture = config.capture * min(spacing, config.far * pair.size)
        numbers = _best(pair, transforms, _overlap(pair, transforms, probes, capture / 4), probes, config.starts)
        transforms = pair.icp(transforms[numbers], probes, capture, capture / 2, rescale=pair.rescale)
        return transforms[_best(pair, transforms, _overlap(pair, transforms, probes, pair.tolerance), probes, count)]
    grid = grid or scans.finest
    transforms = grid.icp.refined(transforms, config.icp_steps)
    merit = grid.merit(transforms)
    if not pair.fallback:  # between wholes, the overlap alone tells
        merit *= 1 + grid.pairs_borne_out(transforms)
    if pair.moving.features is not None:
        merit *= _overlap(pair, transforms, probes, grid.width)
    return scans.refined(transforms[_best(pair, transforms, merit, probes, count)], grid)


def _overlap(pair: RigidPair, transforms: Floats, probes: Indices, tolerance: float) -> Floats:
    """The share of some moving points that each transform lays on fixed ones with like features."""
    moving, fixed = pair.moving, pair.fixed
    here = apply(transforms, moving.points[probes])
    goals, closest = closest_points(fixed.tree, here.reshape(-1, here.shape[2]), 2 * tolerance + fixed.spacing)
    gaps, closest = goals.reshape(here.shape) - here, closest.reshape(here.shape[:2])
    squares = (gaps * fixed.normals[closest]).sum(-1) ** 2 if fixed.is_surface else (gaps**2).sum(-1)
    shares = np.nan_to_num(1 / (1 + squares / tolerance**2 + WORST_MISFIT * pair.feature_cost(probes, closest)))
    return np.average(shares, 1, moving.weights[np.isin(moving.nodes, probes)])


def _best(pair: RigidPair, transforms: Floats, merit: Floats, probes: Indices, count: int) -> Indices:
    """The distinct ones with most merit that heed the landmarks. The second is a measure of chance."""
    merit = merit * landmark_factor(pair.landmark_errors(transforms), pair.config.score)
    here, ranked = apply(transforms, pair.moving.points[probes]), np.argsort(-merit, kind="stable")
    chosen, least = list[int](), pair.config.rigid.contender * merit.max()
    while len(ranked) and len(chosen) < count and (len(chosen) < 2 or merit[ranked[0]] >= least):
        chosen.append(ranked[0])
        ranked = ranked[((here[ranked] - here[ranked[0]]) ** 2).sum(-1).mean(1) > (DISTINCT * pair.size) ** 2]
    return np.array(chosen, dtype=np.int64)


def from_transform(pair: RigidPair, transform: Floats) -> ScoredPlan:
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
    scorer = Scorer(task, lam, task.options.mass or float(start.sum()))
    return scorer.descend(x, y, csr_array(np.diag(start)), pair_cost)


def _from_pairs_borne_out(proposal: PairProposal, transform: Floats) -> ScoredPlan:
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
