"""How two shapes that bend may relate: both whole, or one a part of the other; and at what scale."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array

from gwkit.geometry.sampled import SampledShape
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.scorer import ScoredPlan, Scorer, feature_cost
from gwkit.matching.settings import HYPOTHESES, PREPARATION, SOLVE
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.beam_search import WORST_MISFIT, misfits

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class ScaleHypothesis:
    """Two shapes in one unit, in which the larger has area 1. The smaller moves, except in one made by `reversed()`.

    Attributes:
        swapped: whether the moving shape is the target.
        guessed: whether the scale is one of several guesses, and so needs more evidence.
        mirrored: whether the moving shape has been reflected.
    """

    task: Task
    metric: str
    moving: SampledShape
    fixed: SampledShape
    swapped: bool
    guessed: bool = False
    mirrored: bool = False

    @property
    def whole(self) -> bool:
        """Whether each shape should cover the other."""
        return min(self.moving.area, self.fixed.area) > HYPOTHESES.same_area

    @property
    def both_open(self) -> bool:
        return is_open(self.moving) and is_open(self.fixed)

    @property
    def are_meshes(self) -> tuple[bool, bool]:
        """The moving shape and the fixed one."""
        return self.in_order(self.task.source.faces is not None, self.task.target.faces is not None)

    @property
    def samples(self) -> int:
        return min(self.task.samples, self.fixed.samples)

    @property
    def size_ratio(self) -> float:
        """The source's area over the target's."""
        return (self.moving.area / self.fixed.area) ** (-1 if self.swapped else 1)

    @cached_property
    def scorer(self) -> Scorer:
        options = self.task.options
        return Scorer(self.task.method, options.power, options.lam or SOLVE.lam, options.mass or 1.0)

    @cached_property
    def landmarks(self) -> Indices:
        """The known (moving node, fixed node) pairs."""
        pairs = self.task.landmarks[:, ::-1] if self.swapped else self.task.landmarks
        return np.column_stack([self.moving.cell[pairs[:, 0]], self.fixed.cell[pairs[:, 1]]])

    def landmark_gaps(self, positions: Floats) -> Floats:
        """For each landmark, how far its moving node lies from its fixed one, given where the moving nodes went."""
        assert self.fixed.surface is not None
        return np.linalg.norm(positions[self.landmarks[:, 0]] - self.fixed.surface.points[self.landmarks[:, 1]], axis=1)

    def in_order(self, first: Item, second: Item) -> tuple[Item, Item]:
        """Turns (moving, fixed) into (source, target), and back."""
        return (second, first) if self.swapped else (first, second)

    def between_shapes(self, plan: ScoredPlan) -> csr_array:
        """The plan from the source's points to the target's."""
        moved = plan.renumbered(self.moving.nodes, self.fixed.nodes, (len(self.moving.cell), len(self.fixed.cell)))
        return moved.T.tocsr() if self.swapped else moved

    def reversed(self) -> "ScaleHypothesis":
        """With the other shape moving."""
        return replace(self, moving=self.fixed, fixed=self.moving, swapped=not self.swapped)

    def moving_samples(self, fixed_samples: int) -> int:
        """As many as make the two equally dense, but at least half as many: a small part needs its detail."""
        count = int(fixed_samples * np.clip(self.moving.area, 0.5, 1))
        return min(self.moving.samples, max(count, min(fixed_samples, PREPARATION.surface_nodes)))

    def pair_cost(self, points: Indices, sites: int) -> Floats | None:
        """What landmarks and features charge for sending these moving samples to each of the first fixed ones."""
        costs = []
        if len(self.landmarks):
            own = self.moving.distances.between(points, self.landmarks[:, 0]).transposed()
            theirs = self.fixed.distances.between(slice(sites), self.landmarks[:, 1]).transposed()
            costs.append(misfits(own, theirs, SOLVE.tolerance) * min(len(self.landmarks), WORST_MISFIT) / 2)
        if self.moving.features is not None and self.fixed.features is not None:
            costs.append(feature_cost(self.moving.features[points, None], self.fixed.features[:sites]))
        # Only differences should count, or one wrong landmark would make every point too dear to match.
        return np.sum([cost - cost.min(1, keepdims=True) for cost in costs], axis=0) if costs else None

    def choices(self) -> dict[str, Any]:
        scale = self.moving.unit / self.fixed.unit if self.swapped else self.fixed.unit / self.moving.unit
        relation = "whole" if self.whole else "part"
        return dict(metric=self.metric, relation=relation, scale=scale, samples=self.samples, lam=self.scorer.lam)


def likeliest(pair: PreparedPair) -> list[ScaleHypothesis]:
    """The same unit or the same size, whichever the boundaries suggest."""
    return pair.once(_at_scale, _scales(pair)[0])


def equally_likely(pair: PreparedPair) -> list[ScaleHypothesis]:
    """The other of the two, where the boundaries do not tell."""
    return _other_scales(pair) if _is_ambiguous(pair) else []


def second_likeliest(pair: PreparedPair) -> list[ScaleHypothesis]:
    """The other of the two, where they do."""
    return [] if _is_ambiguous(pair) else _other_scales(pair)


def _is_ambiguous(pair: PreparedPair) -> bool:
    """Two open meshes may be whole specimens of different sizes; one with a small hole may be cut at the neck."""
    smaller, larger = sorted(pair.sampled, key=lambda shape: shape.area)
    return is_open(larger) if is_open(smaller) else smaller.has_holes


def _other_scales(pair: PreparedPair) -> list[ScaleHypothesis]:
    return [each for scale in _scales(pair)[1:] for each in pair.once(_at_scale, scale)]


def inside_out(pair: PreparedPair) -> list[ScaleHypothesis]:
    """An open surface has no inside, so its normals may point the other way."""
    first = likeliest(pair)[0]
    if first.moving.surface is None or not any(map(is_open, pair.sampled)):
        return []
    return [replace(first, moving=first.moving.inside_out())]


def parts_in_other_units(pair: PreparedPair) -> list[ScaleHypothesis]:
    source, target = pair.sampled
    if pair.task.options.scale or is_open(source) == is_open(target) or None in (source.surface, target.surface):
        return []
    same_size, exponent = (target.area / source.area) ** 0.5, 0.5 if is_open(source) else -0.5
    return [
        replace(each, guessed=True)
        for share in HYPOTHESES.part_areas
        for each in pair.once(_at_scale, same_size * share**exponent)
    ]


def is_open(shape: SampledShape) -> bool:
    """Whether enough of it is boundary for it to be a part of something."""
    if not shape.has_holes or shape.surface is None:
        return shape.has_holes
    return float(shape.areas @ shape.surface.boundary) > HYPOTHESES.open_boundary * shape.area


def _is_same_area(pair: PreparedPair) -> bool:
    smaller, larger = sorted(shape.area for shape in pair.sampled)
    return not pair.task.options.scale and smaller >= HYPOTHESES.same_area * larger


def _scales(pair: PreparedPair) -> list[float]:
    """Factors from the source's lengths to the target's, the likeliest first."""
    source, target = pair.sampled
    smaller, larger = sorted(pair.sampled, key=lambda shape: shape.area)
    same_size = (target.area / source.area) ** 0.5
    if pair.task.options.scale or _is_same_area(pair) or smaller.area < HYPOTHESES.smallest_part * larger.area:
        return [pair.task.options.scale or same_size]
    return (
        [1.0, same_size]
        if is_open(smaller) or (pair.metric == "geodesic" and not pair.task.meshes)
        else [same_size, 1.0]
    )


def _at_scale(pair: PreparedPair, scale: float) -> list[ScaleHypothesis]:
    """With the source's lengths multiplied by `scale`; and its mirror image, if that is allowed."""
    source, target = pair.sampled
    swapped = source.area * scale**2 > (1 + 1e-3) * target.area  # at one size, the source moves
    unit = scale * source.area**0.5 if swapped else target.area**0.5
    source, target = source.measured_in(unit / scale), target.measured_in(unit)
    moving, fixed = (target, source) if swapped else (source, target)
    found = [ScaleHypothesis(pair.inliers, pair.metric, moving, fixed, swapped)]
    if pair.task.options.allow_mirror and moving.surface is not None:
        found.append(replace(found[0], moving=moving.mirrored(), mirrored=True))
    return found
