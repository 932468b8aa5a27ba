"""From hundreds of guessed transforms, or from putative pairs, to a few rough candidates."""

from functools import partial

import numpy as np

from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.transforms import apply, kabsch_of_sets
from gwkit.matching.evidence import missed_landmarks
from gwkit.matching.rigid.fit import RigidCandidate
from gwkit.matching.rigid.grid_pair import GridPair
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import PutativePairs, from_inliers
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.problem import Polytope
from gwkit.solvers.anchors import DISTINCT
from gwkit.solvers.beam_search import WORST_MISFIT
from gwkit.solvers.consistent_sets import consistent_sets

_PROBES = 200  # moving points that are enough to tell transforms apart
_ALL_LANDMARKS_MISSED = 1e-6  # factor on a transform's merit, so that landmarks outweigh any overlap


def from_transforms(pair: RigidPair, transforms: Floats | None) -> list[RigidCandidate]:
    return [] if transforms is None else [RigidCandidate.rough(pair, each) for each in _screened(pair, transforms)]


def from_pairs(putative: PutativePairs | None) -> list[RigidCandidate]:
    if putative is None:
        return []
    pair, pairs, config = putative.pair, putative.pairs, putative.pair.config.scans
    moving, fixed = pair.moving.points, pair.fixed.points
    one_each = Polytope(np.ones(len(moving)), np.ones(len(fixed)))
    sets = consistent_sets(putative.agreements, pairs, one_each, config.least_agreement)[: config.sets]
    sets = sets[np.flatnonzero(np.diff(sets.indptr) >= moving.shape[1])]  # fewer pairs fix no transform
    transforms = _screened(pair, kabsch_of_sets(moving[pairs[:, 0]], fixed[pairs[:, 1]], sets), putative.grid)
    return [RigidCandidate.rough(pair, each, partial(from_inliers, putative, each)) for each in transforms]


def _screened(pair: RigidPair, transforms: Floats, grid: GridPair | None = None) -> Floats:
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
    if len(transforms) > count:
        merit *= 1 + grid.inlier_counts(transforms)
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
    merit = merit * _ALL_LANDMARKS_MISSED ** missed_landmarks(pair.landmark_errors(transforms))
    here, ranked = apply(transforms, pair.moving.points[probes]), np.argsort(-merit, kind="stable")
    chosen, least = list[int](), pair.config.rigid.contender * merit.max()
    while len(ranked) and len(chosen) < count and (len(chosen) < 2 or merit[ranked[0]] >= least):
        chosen.append(ranked[0])
        ranked = ranked[((here[ranked] - here[ranked[0]]) ** 2).sum(-1).mean(1) > (DISTINCT * pair.size) ** 2]
    return np.array(chosen, dtype=np.int64)
