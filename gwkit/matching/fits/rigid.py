"""The fit for rigid copies: Kabsch on the pairs that the plan kept, then ICP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwkit.arrays import Floats
from gwkit.geometry.icp import made_exact
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, robust_kabsch, scale_of
from gwkit.matching.extension import by_transform
from gwkit.matching.fits.contact import Contact
from gwkit.matching.hypotheses.rigid import RigidHypothesis
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import RIGID_FIT, SELECTION
from gwkit.matching.stages import Candidate, Correspondence, Hypothesis
from gwkit.solvers.beam_search import WORST_MISFIT
from gwkit.solvers.multi_start import anchors_of

_STEEPNESS = 4  # power on a rigid fit's faults: one that fails is no rough answer, as a bent one is, but none at all


@dataclass(frozen=True, eq=False)
class RigidCandidate(Candidate):
    """`transform` takes the hypothesis's source. `covered` holds the shares of both shapes that lie on the other."""

    hypothesis: RigidHypothesis
    transform: Floats
    covered: tuple[float, float]

    def extend(self) -> Correspondence:
        hypothesis, task = self.hypothesis, self.hypothesis.task
        transform, partners, max_distance = by_transform.partners(hypothesis, self.transform)
        shape = len(task.source.points), len(task.target.points)
        plan = self.plan.renumbered(hypothesis.source.vertices, hypothesis.target.vertices, shape)
        usual_metric = "geodesic" if task.meshes else "euclidean"
        choices = {
            "metric": usual_metric if task.options.metric == "auto" else task.options.metric,
            "relation": "whole" if self.complete else "part" if max(self.covered) > RIGID_FIT.complete else "overlap",
            "scale": scale_of(transform),
            "samples": len(self.plan.rows),
            "lam": task.options.lam or max_distance / hypothesis.target.size,
            "mirrored": self.mirrored,
        }
        size_ratio = self.covered[1] / self.covered[0] if min(self.covered) else 1.0
        return Correspondence(self, partners, plan, choices, size_ratio, transform)

    def separation(self, other: "RigidCandidate") -> Floats:
        """One figure for the whole shape, which moves as one node."""
        own, theirs = (apply(each.transform, each.hypothesis.source.node_points) for each in (self, other))
        return np.linalg.norm(own - theirs, axis=1).mean(keepdims=True) / self.hypothesis.size

    def landmark_errors(self) -> Floats:
        return self.hypothesis.landmark_errors(self.transform)


class RigidFit:
    def fit(self, hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> list[RigidCandidate] | None:
        if not isinstance(hypothesis, RigidHypothesis):
            return None
        source, target, wide = hypothesis.source, hypothesis.target, hypothesis.capture_distance / 2
        narrow = min(2 * target.spacing + hypothesis.tolerance, wide)
        transforms = hypothesis.icp(np.array([_kabsch(hypothesis, plan) for plan in plans]), slice(None), wide, narrow)
        candidates = []
        for plan, transform in zip(plans, transforms, strict=True):
            if not hypothesis.surfaces:  # there is no tangent plane to forgive a transform that is slightly off
                transform = made_exact(transform, source.node_points, target.tree, narrow, hypothesis.rescale)
            candidates.append(_candidate(hypothesis, plan, transform))
        return [each for each in candidates if not hypothesis.fallback or _shows_other_unit(each)]


def _kabsch(hypothesis: RigidHypothesis, plan: ScoredPlan) -> Floats:
    kept, fixed = anchors_of(plan)
    return robust_kabsch(hypothesis.source.points[plan.rows[kept]], hypothesis.target.points[fixed], hypothesis.rescale)


def _shows_other_unit(candidate: RigidCandidate) -> bool:
    """ICP that may rescale can also shrink a shape to a point, which lies on anything."""
    rescaled = abs(scale_of(candidate.transform @ candidate.hypothesis.before) - 1) > RIGID_FIT.same_scale
    return candidate.complete and rescaled and scale_of(candidate.transform) > RIGID_FIT.complete


def _candidate(hypothesis: RigidHypothesis, plan: ScoredPlan, transform: Floats) -> RigidCandidate:
    source, target = hypothesis.source, hypothesis.target
    there = _contact(hypothesis, apply(transform, source.node_points), target, 1.0)
    back = _contact(hypothesis, apply(np.linalg.pinv(transform), target.node_points), source, scale_of(transform))
    covered = float(source.weights @ there.on), float(target.weights @ back.on)
    unlike = hypothesis.feature_misfit(slice(None), there.closest)
    overlap = source.weights @ (there.on / (1 + there.misfit + WORST_MISFIT * unlike))
    overlap *= target.weights @ (back.on / (1 + back.misfit))
    cost = float(hypothesis.landmark_penalty(transform)) / max(overlap, 1e-12) ** 0.5
    misfit = _misfit(hypothesis, there, back, covered, clashes=int((unlike > 1)[there.on].sum()))
    complete, mirrored = min(covered) > RIGID_FIT.complete, bool(np.linalg.slogdet(hypothesis.before)[0] < 0)
    return RigidCandidate(hypothesis, plan, cost, misfit, complete, mirrored, transform, covered)


def _contact(hypothesis: RigidHypothesis, points: Floats, cloud: OrientedCloud, unit: float) -> Contact:
    """`unit` is the length, on the target, of the cloud's unit."""
    tolerance, size = hypothesis.tolerance / (unit or 1.0), hypothesis.size / (unit or 1.0)
    if hypothesis.surfaces:
        return Contact.with_surface(points, cloud, tolerance, size)
    return Contact.with_points(points, cloud, tolerance)


def _misfit(
    hypothesis: RigidHypothesis, there: Contact, back: Contact, covered: tuple[float, float], clashes: int
) -> float:
    """The worst of three faults, each over its limit. `clashes` counts points that coincide but differ in colour."""
    on, near = int(there.on.sum() + back.on.sum()), int(there.near.sum() + back.near.sum())
    near_misses = (near + 2 * clashes) / max(on + near, 1)
    # Any two shapes can be made to meet in a few points.
    by_chance = there.on.sum() <= len(hypothesis.before) and not (there.on.all() or back.on.all())
    overlap = SELECTION.least_overlap / 2 if by_chance else max(max(covered), 1e-3)
    faults = max(near_misses / SELECTION.near_misses, SELECTION.least_overlap / overlap) ** _STEEPNESS
    departure = max(there.departure, back.departure) if hypothesis.surfaces else float(hypothesis.task.meshes)
    departure = min(departure, 1 - max(covered))  # a shape that lies on the other entirely has not bent
    limit = SELECTION.mesh_departure if hypothesis.task.meshes else SELECTION.cloud_departure
    return float(max(faults, departure / limit))
