"""The fit for points that fill a volume or a plane, such as vessel trees, nuclei and fiducials: a smooth field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gwkit.geometry import neighbours
from gwkit.geometry.deform.smooth_field import SmoothField
from gwkit.geometry.transforms import apply, reflection, robust_kabsch
from gwkit.matching.candidate import Correspondence
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.evidence import Evidence
from gwkit.matching.nonrigid.distances import DistanceCandidate
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree
from gwkit.solvers.anchors import DISTINCT

_FIRST = 1000  # nodes to which a candidate is fitted; they fix a field's modes well enough to compare it
_AROUND = 16  # nodes among which coincidence is told from chance


@dataclass(frozen=True, eq=False)
class VolumeCandidate(DistanceCandidate):
    """The field acts on `placed`, which is all the moving points after a similarity. `fixed` holds all the others."""

    placed: Floats
    field: SmoothField
    fixed: PointTree

    @cached_property
    def moved_nodes(self) -> Floats:
        return self.field.moved(self.placed[self.pair.moving.nodes])

    @cached_property
    def partner(self) -> Indices:
        return self.pair.fixed.cell[self.fixed.query(self.moved_nodes)[1]]

    @cached_property
    def same_points(self) -> Floats:
        """Around each node, 1 where both clouds hold the very same points, and 0 where they only fill one region.

        By chance, the ball that reaches the nearest point is any share of the ball that reaches the second nearest.
        """
        first, second = self.fixed.query(self.moved_nodes, k=2)[0].T
        around = PointTree(self.moved_nodes).query(self.moved_nodes, k=_AROUND)[1]
        return np.maximum(1 - 2 * ((first / second) ** self.fixed.m)[around].mean(1), 0) ** 2

    def measure(self) -> Evidence:
        found, same = super().measure(), float(self.same_points.mean())
        return found._replace(inlier_ratio=same + (1 - same) * found.inlier_ratio)

    def extend(self, log_odds: float) -> Correspondence:
        noise = neighbours.spacing(self.fixed, self.moved_nodes) / 4  # so that a wrong neighbour can still be left
        field = self.field.onto(self.placed[self.pair.moving.nodes], self.fixed, noise)
        return replace(replace(self, field=field)._extended(log_odds), candidate=self)

    def _extended(self, log_odds: float) -> Correspondence:
        pair, config, rough = self.pair, self.config, super().extend(log_odds)
        source, target = pair.hypothesis.in_order(self.field.moved(self.placed), self.fixed.data)
        tree = PointTree(target)
        gaps, partner = neighbours.nearest(tree, source)
        node = pair.moving.cell[partner] if pair.hypothesis.swapped else pair.moving.cell
        same, spacing = self.same_points[node], neighbours.spacing(tree, target[: len(pair.fixed.nodes)])
        noise = np.median(self.fixed.query(self.moved_nodes)[0])
        allowed = config.rigid.deviations * noise + config.extension.slack * spacing * np.maximum(1 - same, 1 / 3)
        confidence = same + (1 - same) * rough.partners.confidence
        matched = gaps <= (pair.task.options.lam or allowed)
        return replace(rough, partners=rough.partners._replace(partner=partner, matched=matched, confidence=confidence))


def is_volume(pair: NonRigidPair) -> bool:
    """With more coordinates, a field has too many unknowns."""
    source, target = pair.task.source.points, pair.task.target.points
    enough = min(len(source), len(target)) > _AROUND and pair.task.options.refine
    return pair.prepared.metric == "euclidean" and source.shape[1] == target.shape[1] <= 3 and enough


def fit_smoothly(pair: NonRigidPair, plans: Sequence[SolvedPlan]) -> list[VolumeCandidate]:
    """Plans that lead to the same similarity lead to the same field, so only the first of them is fitted."""
    moving, fixed = pair.hypothesis.in_order(pair.task.source, pair.task.target)
    points, tree = moving.points / pair.moving.unit, PointTree(fixed.points / pair.fixed.unit)
    found: list[VolumeCandidate] = []
    for rough in (DistanceCandidate(pair, plan) for plan in plans[: pair.config.descent.finalists // 2]):
        flipped = points * (reflection(tree.m) if rough.mirrored else 1)
        own, theirs = rough.plan.anchors
        nodes, goals = pair.moving.nodes[own], tree.data[pair.fixed.nodes[theirs]]
        placed = apply(robust_kabsch(flipped[nodes], goals, pair.task.options.scale is None), flipped)
        if all(np.linalg.norm(placed - each.placed, axis=1).mean() > DISTINCT for each in found):
            found.append(_fitted(rough, placed, placed[nodes], goals, tree))
    return found


def _fitted(
    rough: DistanceCandidate, placed: Floats, anchors: Floats, goals: Floats, tree: PointTree
) -> VolumeCandidate:
    pair, nodes = rough.pair, placed[rough.pair.moving.nodes]
    field = SmoothField.at_rest(nodes[: pair.config.descent.samples]).through(anchors, goals, pair.descent.lam)
    noise = np.median(np.linalg.norm(field.moved(anchors) - goals, axis=1)) + neighbours.spacing(tree, goals)
    return VolumeCandidate(pair, rough.plan, placed, field.onto(nodes[:_FIRST], tree, noise / 2), tree)
