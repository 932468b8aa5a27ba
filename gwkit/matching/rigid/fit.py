"""The fit for rigid copies: Kabsch on the pairs that the plan kept, then ICP."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from gwkit.geometry.icp import made_exact
from gwkit.geometry.transforms import apply, padded, robust_kabsch, scale_of
from gwkit.matching import model
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.evidence import Evidence
from gwkit.matching.rigid.extend import extend
from gwkit.matching.rigid.overlap import Overlap, probes_of
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import from_transform
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.anchors import DISTINCT

_SAME_SCALE = 0.004  # relative change of scale that noise can mimic
_SAME_TURN = 0.03  # radians between two transforms that differ by a shift
_MOST_SHRINKING = 0.7  # of the start; ICP that may rescale can shrink a shape to a point, which lies on anything


@dataclass(frozen=True, eq=False)
class RigidCandidate(Candidate):
    pair: RigidPair
    transform: Floats

    @classmethod
    def rough(
        cls, pair: RigidPair, transform: Floats, descend: Callable[[], SolvedPlan] | None = None
    ) -> "RigidCandidate":
        """By default the discrepancy will start from the closest points."""
        return cls(pair, transform, refinement=partial(_fitted, descend or partial(from_transform, pair, transform)))

    @cached_property
    def overlap(self) -> Overlap:
        return Overlap(self.pair, self.transform)

    def measure(self) -> Evidence:
        is_rescaled = not self.pair.rescale and abs(scale_of(self.transform) - 1) > _SAME_SCALE
        return self.overlap.evidence._replace(searched_scale=is_rescaled)

    @property
    def between_shapes(self) -> Floats:
        """The transform from the cleaned source to the cleaned target."""
        return self.pair.from_source(self.transform) @ self.pair.before

    def extend(self, log_odds: float) -> Correspondence:
        pair, task = self.pair, self.pair.task
        extension = extend(pair, pair.from_source(self.transform))
        # Many starts end at one transform, some from far off, and rounding decides which wins. So it gets its own plan.
        solved = from_transform(pair, self.transform)
        step = -1 if pair.hypothesis.swapped else 1
        shape, covered = (len(task.source.points), len(task.target.points)), self.overlap.covered[::step]
        plan = solved.renumbered(pair.moving.vertices, pair.fixed.vertices, shape[::step])
        usual_metric = "geodesic" if task.meshes else "euclidean"
        choices = {
            "metric": usual_metric if task.options.metric == "auto" else task.options.metric,
            "relation": self.config.hypotheses.relation(self.overlap.covered),
            "scale": scale_of(extension.transform),
            "samples": len(solved.rows),
            "lam": task.options.lam or extension.max_distance / pair.clouds[1].size,
            "mirrored": self.mirrored,
            "rms_residual": extension.rms_residual,
            "overlap": covered[0],
        }
        size_ratio = covered[1] / covered[0] if min(covered) else 1.0
        plan = plan.T.tocsr() if pair.hypothesis.swapped else plan
        partners = extension.partners._replace(confidence=extension.partners.confidence * expit(log_odds))
        return Correspondence(self, partners, solved, plan, choices, size_ratio, extension.transform)

    def images(self, vertices: Indices) -> tuple[Floats, Mask]:
        source, transform = self.task.source, self.between_shapes
        points = source.new_index[vertices]
        return apply(transform, padded(source.points[points], len(transform) - 1)), points >= 0

    def lead_over(self, other: Candidate) -> float:
        """Along stairs or a colonnade, a larger overlap shows only where the scanner stopped, as do like outlines."""
        lead, theirs = super().lead_over(other), other.evidence
        if not (isinstance(other, RigidCandidate) and other.pair is self.pair and self.overlap.on_grids):
            return lead
        if np.abs(self.transform - other.transform)[:-1, :-1].max() > _SAME_TURN:
            return lead
        level = self.evidence._replace(overlap=theirs.overlap, reciprocal_rank=theirs.reciprocal_rank)
        return min(lead, max(model.utility(level) - other.utility, 0))

    def disputed_by(self, other: Candidate) -> Mask:
        """The whole shape moves as one node."""
        (own, _), (theirs, placed) = self.images(self.probes), other.images(self.probes)
        gaps = np.linalg.norm(own - theirs, axis=1)[placed]
        return np.array([not placed.any() or gaps.mean() > DISTINCT * self.pair.size])

    @cached_property
    def probes(self) -> Indices:
        """All over the smaller shape. Further off, a slight turn would be a long way."""
        pair, points = self.pair, self.pair.moving.nodes
        if pair.hypothesis.swapped:
            points = pair.fixed.tree.query(apply(self.transform, pair.moving.node_points), eps=1)[1]
        return self.task.source.original[pair.clouds[0].vertices[points]]

    def landmark_errors(self) -> Floats:
        return self.pair.landmark_errors(self.transform)


def _fitted(descend: Callable[[], SolvedPlan], rough: RigidCandidate) -> list[RigidCandidate]:
    """Two wholes may also differ a little in size."""
    pair, plan = rough.pair, descend()
    moving, fixed, (kept, partners) = pair.moving, pair.fixed, plan.anchors
    transform = robust_kabsch(moving.points[plan.rows[kept]], fixed.points[partners], pair.rescale)
    # A few pairs from a coarse grid may fix less than the start did, unless features chose them.
    if pair.scans and moving.features is None:
        transform = pair.scans.finest.best(np.array([transform, rough.transform]))
    found = [RigidCandidate(pair, refined(pair, transform, pair.rescale))]
    if not (pair.rescale or pair.task.options.scale) and len(moving.points) > 1 and found[0].overlap.is_complete:
        rescaled = refined(pair, found[0].transform, rescale=True)
        found += [RigidCandidate(pair, rescaled)] * bool(abs(scale_of(rescaled) - 1) > _SAME_SCALE)
    least = _MOST_SHRINKING * scale_of(rough.transform)
    return [each for each in found if scale_of(each.transform) >= least] or [RigidCandidate(pair, rough.transform)]


def refined(pair: RigidPair, transform: Floats, rescale: bool) -> Floats:
    fixed, rows = pair.fixed, probes_of(pair.moving, pair.config)[::2] if pair.scans else pair.moving.nodes
    last = min(2 * fixed.spacing + pair.tolerance, pair.config.rigid.far * pair.size)
    # Scans are close already, and points drawn in from afar would drag a small overlap away.
    first = last if pair.are_scans and not rescale else pair.config.rigid.capture * last
    more_steps = pair.config.rigid.more_icp_steps
    transform = pair.icp(transform[None], rows, first, last, rescale=rescale, more_steps=more_steps)[0]
    # Without a tangent plane, nothing forgives a transform that is slightly off.
    return transform if fixed.is_surface else made_exact(transform, pair.moving.points[rows], fixed.tree, last, rescale)
