"""The fit for rigid copies: Kabsch on the pairs that the plan kept, then ICP."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gwkit import threads
from gwkit.geometry.icp import made_exact
from gwkit.geometry.transforms import apply, robust_kabsch, scale_of
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.rigid.extend import extend
from gwkit.matching.rigid.overlap import Overlap, probes
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import Start, from_transform
from gwkit.matching.rigid.shortlist import Shortlist, odds_of_accident
from gwkit.matching.score import LANDMARK_ERROR, score
from gwkit.numerics.arrays import Floats
from gwkit.solvers.multi_start import anchors_of

_SAME_SCALE = 0.004  # relative change of scale that noise can mimic
_MOST_SHRINKING = 0.7  # from the same size; ICP that may rescale can shrink a shape to a point, which lies on anything


@dataclass(frozen=True, eq=False)
class RigidCandidate(Candidate):
    pair: RigidPair
    transform: Floats
    overlap: Overlap
    shortlist: Shortlist

    @property
    def is_convincing(self) -> bool:
        """A small overlap has a low score, and is still no reason to bend a scene."""
        return self._meets_landmarks and self.overlap.departure < self.config.departure.convincing

    @property
    def is_clear(self) -> bool:
        fits = self._meets_landmarks and self.overlap.misfit < self.config.departure.convincing
        return fits and super().is_clear if self.overlap.on_grids else self.is_convincing

    @property
    def _meets_landmarks(self) -> bool:
        return not len(self.task.landmarks) or bool(np.mean(self.landmark_errors() < LANDMARK_ERROR) > 1 / 2)

    @property
    def accidental_score(self) -> float:
        return self.config.confidence.accidental

    @property
    def odds_of_accident(self) -> float:
        if (coarse := self.overlap.on_grids) is None:
            return super().odds_of_accident
        found = score(coarse, self.config.score) * self.overlap.consistency
        return odds_of_accident(found, self.shortlist.rival(self.transform), self.config)

    @property
    def between_shapes(self) -> Floats:
        """The transform from the cleaned source to the cleaned target."""
        return self.pair.from_source(self.transform) @ self.pair.before

    def extend(self) -> Correspondence:
        pair, task = self.pair, self.pair.task
        extension = extend(pair, pair.from_source(self.transform))
        # Many starts end at one transform, some from far off, and rounding decides which wins. So it gets its own plan.
        solved = replace(self, plan=from_transform(pair, self.transform))
        step = -1 if pair.hypothesis.swapped else 1
        shape, covered = (len(task.source.points), len(task.target.points)), self.overlap.covered[::step]
        plan = solved.plan.renumbered(pair.moving.vertices, pair.fixed.vertices, shape[::step])
        usual_metric = "geodesic" if task.meshes else "euclidean"
        choices = {
            "metric": usual_metric if task.options.metric == "auto" else task.options.metric,
            "relation": self.config.hypotheses.relation(self.overlap.covered),
            "scale": scale_of(extension.transform),
            "samples": len(solved.plan.rows),
            "lam": task.options.lam or extension.max_distance / pair.clouds[1].size,
            "mirrored": self.mirrored,
            "rms_residual": extension.rms_residual,
            "overlap": covered[0],
        }
        size_ratio = covered[1] / covered[0] if min(covered) else 1.0
        plan = plan.T.tocsr() if pair.hypothesis.swapped else plan
        confidence = extension.partners.confidence / max(self.overlap.misfit, 1.0) ** 3
        partners = extension.partners._replace(confidence=confidence)
        return Correspondence(solved, partners, plan, choices, size_ratio, extension.transform)

    def separation(self, other: "RigidCandidate") -> Floats:
        """One figure for the whole shape, which moves as one node."""
        own, theirs = (apply(each.transform, each.pair.moving.node_points) for each in (self, other))
        return np.linalg.norm(own - theirs, axis=1).mean(keepdims=True) / self.pair.size

    def landmark_errors(self) -> Floats:
        return self.pair.landmark_errors(self.transform)


def fit(shortlist: Shortlist, starts: Sequence[Start]) -> list[RigidCandidate]:
    return [each for found in threads.spread(lambda start: _fitted(shortlist, start), starts) for each in found]


def _fitted(shortlist: Shortlist, start: Start) -> list[RigidCandidate]:
    """Two wholes may also differ a little in size."""
    pair, plan = shortlist.pair, start.descend()
    if pair.fallback and plan.kept.mean() <= pair.config.hypotheses.complete**3:  # ICP would not make up for so much
        return []
    moving, fixed, (kept, partners) = pair.moving, pair.fixed, anchors_of(plan)
    transform = robust_kabsch(moving.points[plan.rows[kept]], fixed.points[partners], pair.rescale)
    # A few pairs from a coarse grid may fix less than the start did, unless features chose them.
    if pair.scans and moving.features is None:
        transform = pair.scans.finest.best(np.array([transform, start.transform]))
    overlaps = [Overlap(pair, refined(pair, transform, pair.rescale))]
    if not (pair.rescale or pair.task.options.scale) and len(moving.points) > 1 and overlaps[0].is_complete:
        rescaled = refined(pair, overlaps[0].transform, rescale=True)
        if abs(scale_of(rescaled) - 1) > _SAME_SCALE and scale_of(rescaled) > _MOST_SHRINKING:
            overlaps.append(Overlap(pair, rescaled))
    if pair.fallback or pair.hypothesis.searched:
        overlaps = [each for each in overlaps if scale_of(each.transform) > _MOST_SHRINKING]
    overlaps = [each for each in overlaps if each.is_complete or not pair.fallback]
    found = [
        RigidCandidate(pair, plan, each.evidence, each.transform, each, shortlist, prior=each.consistency)
        for each in overlaps
    ]
    return [each for each in found if not each.is_unwanted_mirror or each.is_convincing]


def refined(pair: RigidPair, transform: Floats, rescale: bool) -> Floats:
    fixed, rows = pair.fixed, probes(pair.moving, pair.config)[::2] if pair.scans else pair.moving.nodes
    last = min(2 * fixed.spacing + pair.tolerance, pair.config.rigid.far * pair.size)
    # Scans are close already, and points drawn in from afar would drag a small overlap away.
    first = last if pair.are_scans and not rescale else pair.config.rigid.capture * last
    transform = pair.icp(
        transform[None],
        rows,
        first,
        last,
        rescale=rescale,
        more_steps=pair.config.rigid.icp_steps if pair.fallback else pair.config.rigid.more_icp_steps,
    )[0]
    # Without a tangent plane, nothing forgives a transform that is slightly off.
    return transform if fixed.is_surface else made_exact(transform, pair.moving.points[rows], fixed.tree, last, rescale)
