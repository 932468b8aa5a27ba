"""Plans for rigid pairs, from rough transforms."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.transforms import apply
from gwkit.matching.hypotheses.rigid import RigidHypothesis
from gwkit.matching.landmarks import share_missed
from gwkit.matching.scorer import Samples, ScoredPlan, Scorer
from gwkit.matching.settings import ASSESSMENT, RIGID_FIT, SCANS, SOLVE
from gwkit.numerics.arrays import Floats, Indices, totals
from gwkit.solvers.beam_search import WORST_MISFIT
from gwkit.solvers.multi_start import DISTINCT

_PROBES = 200  # moving points that are enough to tell transforms apart
_CONTENDER = 0.25  # share of the best merit; a fit never makes up for more


def verified(hypothesis: RigidHypothesis, transforms: Floats) -> tuple[Floats, Indices]:
    """The best few after a rough ICP, and which they were. A descent from each of hundreds would take far longer."""
    numbers, scans = np.arange(len(transforms)), hypothesis.scans
    probes = hypothesis.moving.nodes[:: 1 + len(hypothesis.moving.nodes) // _PROBES]
    if not len(transforms):
        return transforms, numbers
    if scans is None:
        spacing = min(hypothesis.moving.node_spacing, hypothesis.fixed.node_spacing)
        capture = min(RIGID_FIT.capture * spacing, RIGID_FIT.far * RIGID_FIT.capture * hypothesis.size)
        numbers = _best(
            hypothesis, transforms, _overlap(hypothesis, transforms, probes, capture / 4), probes, RIGID_FIT.starts
        )
        points = hypothesis.moving.points[probes]
        transforms = hypothesis.icp(transforms[numbers], points, capture, capture / 2, rescale=hypothesis.rescale)
        merit = _overlap(hypothesis, transforms, probes, hypothesis.tolerance)
    else:
        transforms = scans.icp.refined(transforms, SCANS.icp_steps)
        merit = scans.merit(transforms)
        if hypothesis.moving.features is not None:
            merit *= _overlap(hypothesis, transforms, probes, scans.width)
    chosen = _best(hypothesis, transforms, merit, probes, SOLVE.finalists)
    return transforms[chosen], numbers[chosen]


def _overlap(hypothesis: RigidHypothesis, transforms: Floats, probes: Indices, tolerance: float) -> Floats:
    """The share of some moving points that each transform lays on fixed ones with like features."""
    moving, fixed = hypothesis.moving, hypothesis.fixed
    here = apply(transforms, moving.points[probes])
    goals, closest = closest_points(fixed.tree, here.reshape(-1, here.shape[2]), 2 * tolerance + fixed.spacing)
    gaps, closest = goals.reshape(here.shape) - here, closest.reshape(here.shape[:2])
    squares = (gaps * fixed.normals[closest]).sum(-1) ** 2 if fixed.is_surface else (gaps**2).sum(-1)
    shares = np.nan_to_num(1 / (1 + squares / tolerance**2 + WORST_MISFIT * hypothesis.feature_cost(probes, closest)))
    return np.average(shares, 1, moving.weights[np.isin(moving.nodes, probes)])


def _best(hypothesis: RigidHypothesis, transforms: Floats, merit: Floats, probes: Indices, count: int) -> Indices:
    """Those with most merit that differ from each other and heed the landmarks."""
    merit = merit / ASSESSMENT.landmark_penalty ** share_missed(hypothesis.landmark_errors(transforms))
    here, ranked = apply(transforms, hypothesis.moving.points[probes]), np.argsort(-merit, kind="stable")
    ranked, chosen = ranked[merit[ranked] >= _CONTENDER * merit.max()], list[int]()
    while len(ranked) and len(chosen) < count:
        chosen.append(ranked[0])
        ranked = ranked[((here[ranked] - here[ranked[0]]) ** 2).sum(-1).mean(1) > (DISTINCT * hypothesis.size) ** 2]
    return np.array(chosen, dtype=np.int64)


def from_transform(hypothesis: RigidHypothesis, transform: Floats) -> ScoredPlan:
    """Between moving samples and their closest points, which resolve far less than the samples' spacing."""
    moving, fixed, task = hypothesis.moving, hypothesis.fixed, hypothesis.task
    rows, size = moving.nodes[: task.options.samples or task.samples // 2], hypothesis.clouds[1].size
    masses = totals(cdist(moving.points[rows], moving.node_points).argmin(0), moving.weights, len(rows))
    here = apply(transform, moving.points[rows])
    gaps, columns = fixed.tree.query(here)
    close = gaps <= hypothesis.tolerance + fixed.spacing
    x = Samples(rows, cdist(here, here) / size, masses)
    y = Samples(columns, cdist(fixed.points[columns], fixed.points[columns]) / size, masses)
    # The transform is still rough, so a stricter lam would leave nothing to fit; the extension applies it.
    lam = max(task.options.lam or 0, (hypothesis.tolerance + fixed.spacing) / size)
    start = masses * close if close.any() else masses
    pair_cost = None if moving.features is None else hypothesis.feature_cost(rows[:, None], columns)
    scorer = Scorer(task.method, task.options.power, lam, task.options.mass or float(start.sum()))
    return scorer.descend(x, y, csr_array(np.diag(start)), pair_cost)
