"""The fit for rigid copies: Kabsch on the pairs that the plan kept, then ICP."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from gwkit import threads
from gwkit.geometry.icp import made_exact
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, robust_kabsch, scale_of
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.config import Config
from gwkit.matching.descent import ScoredPlan
from gwkit.matching.landmarks import share_missed
from gwkit.matching.rigid.contact import Contact
from gwkit.matching.rigid.extend import extend
from gwkit.matching.rigid.pair import RigidPair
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

    pair: RigidPair
    transform: Floats
    covered: tuple[float, float]
    chance: float
    bends = False

    @property
    def between_shapes(self) -> Floats | None:
        return None if self.pair.fallback else self.pair.from_source(self.transform) @ self.pair.before

    @property
    def group(self) -> Hashable:
        return super().group, self.pair.fallback

    def extend(self) -> Correspondence:
        pair, task = self.pair, self.pair.task
        extension = extend(pair, pair.from_source(self.transform))
        step = -1 if pair.hypothesis.swapped else 1
        shape, covered = (len(task.source.points), len(task.target.points)), self.covered[::step]
        plan = self.plan.renumbered(pair.moving.vertices, pair.fixed.vertices, shape[::step])
        usual_metric = "geodesic" if task.meshes else "euclidean"
        choices = {
            "metric": usual_metric if task.options.metric == "auto" else task.options.metric,
            "relation": "whole"
            if self.complete
            else "part"
            if max(covered) > self.config.hypotheses.complete
            else "overlap",
            "scale": scale_of(extension.transform),
            "samples": len(self.plan.rows),
            "lam": task.options.lam or extension.max_distance / pair.clouds[1].size,
            "mirrored": self.mirrored,
            "rms_residual": extension.rms_residual,
            "overlap": covered[0],
        }
        size_ratio = covered[1] / covered[0] if min(covered) else 1.0
        plan = plan.T.tocsr() if pair.hypothesis.swapped else plan
        confidence = self.chance * self.plausibility * extension.partners.confidence
        return Correspondence(
            self, extension.partners._replace(confidence=confidence), plan, choices, size_ratio, extension.transform
        )

    def separation(self, other: "RigidCandidate") -> Floats:
        """One figure for the whole shape, which moves as one node."""
        own, theirs = (apply(each.transform, each.pair.moving.node_points) for each in (self, other))
        return np.linalg.norm(own - theirs, axis=1).mean(keepdims=True) / self.pair.size

    def landmark_errors(self) -> Floats:
        return self.pair.landmark_errors(self.transform)


def best_rigid(candidates: Sequence[Candidate]) -> RigidCandidate | None:
    """The cheapest under the likeliest hypotheses."""
    rigid = [each for each in candidates if isinstance(each, RigidCandidate) and not each.pair.fallback]
    return min(rigid, key=lambda candidate: candidate.cost, default=None)


def fit(pair: RigidPair, plans: Sequence[ScoredPlan]) -> list[RigidCandidate]:
    if pair.fallback:
        plans = [plan for plan in plans if plan.kept.mean() > pair.config.rigid_fit.least_kept_of_wholes]
    candidates = threads.spread(lambda plan: _fitted(pair, plan), plans)
    if not pair.fallback:
        return candidates
    whole = [each for each in candidates if each.complete and scale_of(each.transform) > _MOST_SHRINKING]
    return [each for each in whole if not each.is_unwanted_mirror or each.misfit < pair.config.selection.convincing]


def _fitted(pair: RigidPair, plan: ScoredPlan) -> RigidCandidate:
    moving, fixed, (kept, partners) = pair.moving, pair.fixed, anchors_of(plan)
    transform = robust_kabsch(moving.points[plan.rows[kept]], fixed.points[partners], pair.rescale)
    candidate = _candidate(pair, plan, _refined(pair, transform, pair.rescale))
    if candidate.complete and not (pair.rescale or pair.task.options.scale) and len(moving.points) > 1:
        rescaled = _refined(pair, candidate.transform, rescale=True)
        if abs(scale_of(rescaled) - 1) > pair.config.rigid_fit.same_scale and scale_of(rescaled) > _MOST_SHRINKING:
            return min(candidate, _candidate(pair, plan, rescaled), key=lambda each: each.cost)
    return candidate


def _refined(pair: RigidPair, transform: Floats, rescale: bool) -> Floats:
    fixed, points = pair.fixed, pair.moving.points[_probes(pair.moving, pair.config)[::2]]
    points = points if pair.scans else pair.moving.node_points
    last = min(2 * fixed.spacing + pair.tolerance, pair.config.rigid_fit.far * pair.size)
    transform = pair.icp(
        transform[None],
        points,
        pair.config.rigid_fit.capture * last,
        last,
        rescale=rescale,
        more_steps=pair.config.rigid_fit.more_icp_steps,
    )[0]
    # Without a tangent plane, nothing forgives a transform that is slightly off.
    return transform if fixed.is_surface else made_exact(transform, points, fixed.tree, last, rescale)


def _probes(cloud: OrientedCloud, config: Config) -> Indices:
    return np.arange(0, len(cloud.points), 1 + len(cloud.points) // config.rigid_fit.probes)


def _candidate(pair: RigidPair, plan: ScoredPlan, transform: Floats) -> RigidCandidate:
    moving, fixed, own, theirs = (
        pair.moving,
        pair.fixed,
        _probes(pair.moving, pair.config),
        _probes(pair.fixed, pair.config),
    )
    there = _contact(pair, apply(transform, moving.points[own]), fixed, 1.0)
    back = _contact(pair, apply(np.linalg.pinv(transform), fixed.points[theirs]), moving, scale_of(transform))
    covered = (
        float(np.average(there.on, weights=moving.masses[own])),
        float(np.average(back.on, weights=fixed.masses[theirs])),
    )
    unlike = pair.feature_cost(own, there.closest)
    overlap = np.average(there.on / (1 + there.squared_gap + WORST_MISFIT * unlike), weights=moving.masses[own])
    merit, chance = overlap, 1.0
    if pair.scans is not None:
        rough = float(pair.scans.merit(transform[None])[0])
        merit = np.sqrt(overlap * rough)
        chance = (
            1.0
            if max(covered) > pair.config.hypotheses.complete
            else rough / (rough + pair.config.assessment.accidental_merit)
        )
    # Between transforms that lay nearly everything on the other shape, the little that they leave decides.
    cost = (1 - covered[0] + pair.config.rigid_fit.negligible) ** (1 / _STEEPNESS) / max(merit, 1e-12)
    cost *= pair.config.assessment.landmark_penalty ** share_missed(pair.landmark_errors(transform), pair.config) * (
        1 + _back_to_back(pair, transform, own, there)
    )
    misfit = _misfit(pair, there, back, covered, float(np.mean(unlike[there.on] > 1)) if there.on.any() else 0.0)
    misfit = max(
        misfit, 2 * float(share_missed(pair.landmark_errors(transform), pair.config))
    )  # plausible while it meets most
    if pair.task.meshes and misfit < 1:  # the clouds are too coarse to tell two thin-walled shapes apart
        residual = pair.mesh_residual(transform, moving.points[own[there.on]])

        misfit = max(misfit, (residual / pair.config.selection.mesh_residual) ** _STEEPNESS)
    if not fixed.is_surface:  # in a volume, an accidental overlap can be larger than the true one
        cost *= max(misfit, 1.0)
    complete = min(covered) > pair.config.hypotheses.complete
    return RigidCandidate(
        pair, plan, float(cost), misfit, complete, pair.hypothesis.mirrored, transform, covered, chance
    )


def _contact(pair: RigidPair, points: Floats, cloud: OrientedCloud, unit: float) -> Contact:
    """`unit` is the length, on the fixed cloud, of this cloud's unit."""
    tolerance, size = pair.tolerance / (unit or 1.0), pair.size / (unit or 1.0)
    if cloud.is_surface and pair.fixed.is_surface:
        return Contact.with_surface(points, cloud, tolerance, size, pair.config)
    return Contact.with_points(points, cloud, tolerance, pair.config)


def _back_to_back(pair: RigidPair, transform: Floats, own: Indices, contact: Contact) -> float:
    """The share of the overlap where the outer sides are opposite. Files may be wrong, so this only breaks ties."""
    moving, fixed = pair.moving.facing, pair.fixed.facing
    if moving is None or fixed is None or not contact.on.any():
        return 0.0
    return float(np.mean(((moving[own] @ transform[:-1, :-1].T) * fixed[contact.closest]).sum(1)[contact.on] < 0))


def _misfit(pair: RigidPair, there: Contact, back: Contact, covered: tuple[float, float], clashing: float) -> float:
    """The worst of three faults, each over its limit. `clashing` is the share of the overlap that differs in colour."""
    # A surface passes close to a few points that were probed on it, wherever they are.
    contacts = [there, back] if pair.moving.is_surface == pair.fixed.is_surface else [there]
    on, near = sum(int(each.on.sum()) for each in contacts), sum(int(each.near.sum()) for each in contacts)
    near_misses = near / max(on + near, 1) + clashing
    # Any two shapes can be made to meet in a few points.
    by_chance = there.on.sum() <= len(pair.before) and not (there.on.all() or back.on.all())
    overlap = pair.config.selection.least_overlap / 2 if by_chance else max(max(covered), 1e-3)
    # Two clouds that fill their space overlap however they lie. Unless their points coincide, and not merely as
    # a lattice's do, all of both must be covered.
    close = there.on.any() and np.median(there.squared_gap[there.on]) < pair.config.selection.coinciding**2
    coincide = pair.fixed.is_surface or (close and not pair.fixed.is_regular)
    if not coincide and min(covered) <= pair.config.hypotheses.complete:
        overlap = pair.config.selection.least_overlap * max(min(covered), 1e-3) / pair.config.hypotheses.complete
    faults = (
        max(near_misses / pair.config.selection.near_misses, pair.config.selection.least_overlap / overlap)
        ** _STEEPNESS
    )
    departures = (
        [each.departure(pair.task.meshes) for each in contacts] if pair.fixed.is_surface else [float(pair.task.meshes)]
    )
    departure = float(np.mean(departures))
    departure = min(departure, 1 - max(covered))  # a shape that lies on the other entirely has not bent
    limit = pair.config.selection.mesh_departure if pair.task.meshes else pair.config.selection.cloud_departure
    return float(max(faults, departure / limit))
