"""The fit for rigid copies: Kabsch on the pairs that the plan kept, then ICP."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from gwkit import threads
from gwkit.geometry.icp import made_exact
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, robust_kabsch, scale_of
from gwkit.matching.extension import by_transform
from gwkit.matching.fits.contact import Contact
from gwkit.matching.hypotheses.rigid import RigidHypothesis
from gwkit.matching.landmarks import share_missed
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import ASSESSMENT, HYPOTHESES, RIGID_FIT, SELECTION
from gwkit.matching.stages import Candidate, Correspondence, Hypothesis
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.beam_search import WORST_MISFIT
from gwkit.solvers.multi_start import anchors_of

_STEEPNESS = 4  # power on a rigid fit's faults: one that fails is no rough answer, as a bent one is, but none at all
_MOST_SHRINKING = 0.7  # from the same size; ICP that may rescale can shrink a shape to a point, which lies on anything


@dataclass(frozen=True, eq=False)
class RigidCandidate(Candidate):
    """`covered` holds the shares of the moving cloud and of the fixed one that lie on the other.

    `chance` is that of the overlap being no accident.
    """

    hypothesis: RigidHypothesis
    transform: Floats
    covered: tuple[float, float]
    chance: float

    @property
    def group(self) -> Hashable:
        return super().group, self.hypothesis.fallback

    def extend(self) -> Correspondence:
        hypothesis, task = self.hypothesis, self.hypothesis.task
        extension = by_transform.extend(hypothesis, hypothesis.from_source(self.transform))
        step = -1 if hypothesis.swapped else 1
        shape, covered = (len(task.source.points), len(task.target.points)), self.covered[::step]
        plan = self.plan.renumbered(hypothesis.moving.vertices, hypothesis.fixed.vertices, shape[::step])
        usual_metric = "geodesic" if task.meshes else "euclidean"
        choices = {
            "metric": usual_metric if task.options.metric == "auto" else task.options.metric,
            "relation": "whole" if self.complete else "part" if max(covered) > HYPOTHESES.complete else "overlap",
            "scale": scale_of(extension.transform),
            "samples": len(self.plan.rows),
            "lam": task.options.lam or extension.max_distance / hypothesis.clouds[1].size,
            "mirrored": self.mirrored,
            "rms_residual": extension.rms_residual,
            "overlap": covered[0],
        }
        size_ratio = covered[1] / covered[0] if min(covered) else 1.0
        plan = plan.T.tocsr() if hypothesis.swapped else plan
        confidence = self.chance * self.plausibility * extension.partners.confidence
        return Correspondence(
            self, extension.partners._replace(confidence=confidence), plan, choices, size_ratio, extension.transform
        )

    def separation(self, other: "RigidCandidate") -> Floats:
        """One figure for the whole shape, which moves as one node."""
        own, theirs = (apply(each.transform, each.hypothesis.moving.node_points) for each in (self, other))
        return np.linalg.norm(own - theirs, axis=1).mean(keepdims=True) / self.hypothesis.size

    def landmark_errors(self) -> Floats:
        return self.hypothesis.landmark_errors(self.transform)


def best_rigid(candidates: Sequence[Candidate]) -> RigidCandidate | None:
    """The cheapest under the likeliest hypotheses."""
    rigid = [each for each in candidates if isinstance(each, RigidCandidate) and not each.hypothesis.fallback]
    return min(rigid, key=lambda candidate: candidate.cost, default=None)


class RigidFit:
    def fit(self, hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> list[RigidCandidate] | None:
        if not isinstance(hypothesis, RigidHypothesis):
            return None
        if hypothesis.fallback:
            plans = [plan for plan in plans if plan.kept.mean() > RIGID_FIT.least_kept_of_wholes]
        candidates = threads.spread(lambda plan: _fitted(hypothesis, plan), plans)
        if not hypothesis.fallback:
            return candidates
        whole = [each for each in candidates if each.complete and scale_of(each.transform) > _MOST_SHRINKING]
        return [each for each in whole if not each.is_unwanted_mirror or each.misfit < SELECTION.convincing]


def _fitted(hypothesis: RigidHypothesis, plan: ScoredPlan) -> RigidCandidate:
    moving, fixed, (kept, partners) = hypothesis.moving, hypothesis.fixed, anchors_of(plan)
    transform = robust_kabsch(moving.points[plan.rows[kept]], fixed.points[partners], hypothesis.rescale)
    candidate = _candidate(hypothesis, plan, _refined(hypothesis, transform, hypothesis.rescale))
    if candidate.complete and not (hypothesis.rescale or hypothesis.task.options.scale) and len(moving.points) > 1:
        rescaled = _refined(hypothesis, candidate.transform, rescale=True)
        if abs(scale_of(rescaled) - 1) > RIGID_FIT.same_scale and scale_of(rescaled) > _MOST_SHRINKING:
            return min(candidate, _candidate(hypothesis, plan, rescaled), key=lambda each: each.cost)
    return candidate


def _refined(hypothesis: RigidHypothesis, transform: Floats, rescale: bool) -> Floats:
    fixed, points = hypothesis.fixed, hypothesis.moving.points[_probes(hypothesis.moving)[::2]]
    points = points if hypothesis.scans else hypothesis.moving.node_points
    last = min(2 * fixed.spacing + hypothesis.tolerance, RIGID_FIT.far * hypothesis.size)
    transform = hypothesis.icp(
        transform[None], points, RIGID_FIT.capture * last, last, rescale=rescale, more_steps=RIGID_FIT.more_icp_steps
    )[0]
    # Without a tangent plane, nothing forgives a transform that is slightly off.
    return transform if fixed.is_surface else made_exact(transform, points, fixed.tree, last, rescale)


def _probes(cloud: OrientedCloud) -> Indices:
    return np.arange(0, len(cloud.points), 1 + len(cloud.points) // RIGID_FIT.probes)


def _candidate(hypothesis: RigidHypothesis, plan: ScoredPlan, transform: Floats) -> RigidCandidate:
    moving, fixed, own, theirs = (
        hypothesis.moving,
        hypothesis.fixed,
        _probes(hypothesis.moving),
        _probes(hypothesis.fixed),
    )
    there = _contact(hypothesis, apply(transform, moving.points[own]), fixed, 1.0)
    back = _contact(hypothesis, apply(np.linalg.pinv(transform), fixed.points[theirs]), moving, scale_of(transform))
    covered = (
        float(np.average(there.on, weights=moving.masses[own])),
        float(np.average(back.on, weights=fixed.masses[theirs])),
    )
    unlike = hypothesis.feature_cost(own, there.closest)
    overlap = np.average(there.on / (1 + there.squared_gap + WORST_MISFIT * unlike), weights=moving.masses[own])
    merit, chance = overlap, 1.0
    if hypothesis.scans is not None:
        rough = float(hypothesis.scans.merit(transform[None])[0])
        merit = np.sqrt(overlap * rough)
        chance = 1.0 if max(covered) > HYPOTHESES.complete else rough / (rough + ASSESSMENT.accidental_merit)
    # Between transforms that lay nearly everything on the other shape, the little that they leave decides.
    cost = (1 - covered[0] + RIGID_FIT.negligible) ** (1 / _STEEPNESS) / max(merit, 1e-12)
    cost *= ASSESSMENT.landmark_penalty ** share_missed(hypothesis.landmark_errors(transform)) * (
        1 + _back_to_back(hypothesis, transform, own, there)
    )
    misfit = _misfit(hypothesis, there, back, covered, float(np.mean(unlike[there.on] > 1)) if there.on.any() else 0.0)
    misfit = max(
        misfit, 2 * float(share_missed(hypothesis.landmark_errors(transform)))
    )  # plausible while it meets most
    if hypothesis.task.meshes and misfit < 1:  # the clouds are too coarse to tell two thin-walled shapes apart
        residual = hypothesis.mesh_residual(transform, moving.points[own[there.on]])

        misfit = max(misfit, (residual / SELECTION.mesh_residual) ** _STEEPNESS)
    if not fixed.is_surface:  # in a volume, an accidental overlap can be larger than the true one
        cost *= max(misfit, 1.0)
    complete = min(covered) > HYPOTHESES.complete
    return RigidCandidate(
        hypothesis, plan, float(cost), misfit, complete, hypothesis.mirrored, transform, covered, chance
    )


def _contact(hypothesis: RigidHypothesis, points: Floats, cloud: OrientedCloud, unit: float) -> Contact:
    """`unit` is the length, on the fixed cloud, of this cloud's unit."""
    tolerance, size = hypothesis.tolerance / (unit or 1.0), hypothesis.size / (unit or 1.0)
    if cloud.is_surface and hypothesis.fixed.is_surface:
        return Contact.with_surface(points, cloud, tolerance, size)
    return Contact.with_points(points, cloud, tolerance)


def _back_to_back(hypothesis: RigidHypothesis, transform: Floats, own: Indices, contact: Contact) -> float:
    """The share of the overlap where the outer sides are opposite. Files may be wrong, so this only breaks ties."""
    moving, fixed = hypothesis.moving.facing, hypothesis.fixed.facing
    if moving is None or fixed is None or not contact.on.any():
        return 0.0
    return float(np.mean(((moving[own] @ transform[:-1, :-1].T) * fixed[contact.closest]).sum(1)[contact.on] < 0))


def _misfit(
    hypothesis: RigidHypothesis, there: Contact, back: Contact, covered: tuple[float, float], clashing: float
) -> float:
    """The worst of three faults, each over its limit. `clashing` is the share of the overlap that differs in colour."""
    # A surface passes close to a few points that were probed on it, wherever they are.
    contacts = [there, back] if hypothesis.moving.is_surface == hypothesis.fixed.is_surface else [there]
    on, near = sum(int(each.on.sum()) for each in contacts), sum(int(each.near.sum()) for each in contacts)
    near_misses = near / max(on + near, 1) + clashing
    # Any two shapes can be made to meet in a few points.
    by_chance = there.on.sum() <= len(hypothesis.before) and not (there.on.all() or back.on.all())
    overlap = SELECTION.least_overlap / 2 if by_chance else max(max(covered), 1e-3)
    # Two clouds that fill their space overlap however they lie. Unless their points coincide, and not merely as
    # a lattice's do, all of both must be covered.
    close = there.on.any() and np.median(there.squared_gap[there.on]) < SELECTION.coinciding**2
    coincide = hypothesis.fixed.is_surface or (close and not hypothesis.fixed.is_regular)
    if not coincide and min(covered) <= HYPOTHESES.complete:
        overlap = SELECTION.least_overlap * max(min(covered), 1e-3) / HYPOTHESES.complete
    faults = max(near_misses / SELECTION.near_misses, SELECTION.least_overlap / overlap) ** _STEEPNESS
    departures = (
        [each.departure(hypothesis.task.meshes) for each in contacts]
        if hypothesis.fixed.is_surface
        else [float(hypothesis.task.meshes)]
    )
    departure = float(np.mean(departures))
    departure = min(departure, 1 - max(covered))  # a shape that lies on the other entirely has not bent
    limit = SELECTION.mesh_departure if hypothesis.task.meshes else SELECTION.cloud_departure
    return float(max(faults, departure / limit))
