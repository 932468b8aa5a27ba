"""The fit for rigid copies: Kabsch on the pairs that the plan kept, then ICP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwkit import threads
from gwkit.geometry.icp import made_exact
from gwkit.geometry.transforms import apply, robust_kabsch, scale_of
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.descent import ScoredPlan
from gwkit.matching.rigid.extend import extend
from gwkit.matching.rigid.overlap import Overlap, probes
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.score import LANDMARK_ERROR
from gwkit.numerics.arrays import Floats
from gwkit.solvers.multi_start import anchors_of

_SAME_SCALE = 0.004  # relative change of scale that noise can mimic
_MOST_SHRINKING = 0.7  # from the same size; ICP that may rescale can shrink a shape to a point, which lies on anything


@dataclass(frozen=True, eq=False)
class RigidCandidate(Candidate):
    pair: RigidPair
    transform: Floats
    overlap: Overlap

    @property
    def is_convincing(self) -> bool:
        """A small overlap has a low score, and is still no reason to bend a scene."""
        met = np.mean(self.landmark_errors() < LANDMARK_ERROR) if len(self.task.landmarks) else 1
        return bool(met > 1 / 2) and self.overlap.departure < self.config.departure.convincing

    @property
    def accidental_score(self) -> float:
        return self.config.confidence.accidental

    @property
    def between_shapes(self) -> Floats:
        """The transform from the cleaned source to the cleaned target."""
        return self.pair.from_source(self.transform) @ self.pair.before

    def extend(self) -> Correspondence:
        pair, task = self.pair, self.pair.task
        extension = extend(pair, pair.from_source(self.transform))
        step = -1 if pair.hypothesis.swapped else 1
        shape, covered = (len(task.source.points), len(task.target.points)), self.overlap.covered[::step]
        plan = self.plan.renumbered(pair.moving.vertices, pair.fixed.vertices, shape[::step])
        usual_metric = "geodesic" if task.meshes else "euclidean"
        choices = {
            "metric": usual_metric if task.options.metric == "auto" else task.options.metric,
            "relation": self.config.hypotheses.relation(self.overlap.covered),
            "scale": scale_of(extension.transform),
            "samples": len(self.plan.rows),
            "lam": task.options.lam or extension.max_distance / pair.clouds[1].size,
            "mirrored": self.mirrored,
            "rms_residual": extension.rms_residual,
            "overlap": covered[0],
        }
        size_ratio = covered[1] / covered[0] if min(covered) else 1.0
        plan = plan.T.tocsr() if pair.hypothesis.swapped else plan
        confidence = extension.partners.confidence / max(self.overlap.departure, 1.0) ** 3
        return Correspondence(
            self, extension.partners._replace(confidence=confidence), plan, choices, size_ratio, extension.transform
        )

    def separation(self, other: "RigidCandidate") -> Floats:
        """One figure for the whole shape, which moves as one node."""
        own, theirs = (apply(each.transform, each.pair.moving.node_points) for each in (self, other))
        return np.linalg.norm(own - theirs, axis=1).mean(keepdims=True) / self.pair.size

    def landmark_errors(self) -> Floats:
        return self.pair.landmark_errors(self.transform)


def fit(pair: RigidPair, plans: Sequence[ScoredPlan]) -> list[RigidCandidate]:
    if pair.fallback:  # ICP would not make up for so much
        plans = [plan for plan in plans if plan.kept.mean() > pair.config.hypotheses.complete**3]
    return [each for found in threads.spread(lambda plan: _fitted(pair, plan), plans) for each in found]


def _fitted(pair: RigidPair, plan: ScoredPlan) -> list[RigidCandidate]:
    """Two wholes may also differ a little in size."""
    moving, fixed, (kept, partners) = pair.moving, pair.fixed, anchors_of(plan)
    transform = robust_kabsch(moving.points[plan.rows[kept]], fixed.points[partners], pair.rescale)
    overlaps = [Overlap(pair, _refined(pair, transform, pair.rescale))]
    if not (pair.rescale or pair.task.options.scale) and len(moving.points) > 1 and overlaps[0].is_complete:
        rescaled = _refined(pair, overlaps[0].transform, rescale=True)
        if abs(scale_of(rescaled) - 1) > _SAME_SCALE and scale_of(rescaled) > _MOST_SHRINKING:
            overlaps.append(Overlap(pair, rescaled))
    if pair.fallback:
        overlaps = [each for each in overlaps if each.is_complete and scale_of(each.transform) > _MOST_SHRINKING]
    found = [RigidCandidate(pair, plan, each.evidence, each.transform, each) for each in overlaps]
    return [each for each in found if not each.is_unwanted_mirror or each.is_convincing]


def _refined(pair: RigidPair, transform: Floats, rescale: bool) -> Floats:
    fixed, points = pair.fixed, pair.moving.points[probes(pair.moving, pair.config)[::2]]
    points = points if pair.scans else pair.moving.node_points
    last = min(2 * fixed.spacing + pair.tolerance, pair.config.rigid.far * pair.size)
    transform = pair.icp(
        transform[None],
        points,
        pair.config.rigid.capture * last,
        last,
        rescale=rescale,
        more_steps=pair.config.rigid.icp_steps if pair.fallback else pair.config.rigid.more_icp_steps,
    )[0]
    # Without a tangent plane, nothing forgives a transform that is slightly off.
    return transform if fixed.is_surface else made_exact(transform, points, fixed.tree, last, rescale)
