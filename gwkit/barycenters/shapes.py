"""The barycenter of shapes: their samples as spaces, and the result as a whole shape again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.barycenters import placement
from gwkit.barycenters.alternation import Average
from gwkit.barycenters.blending import Blend
from gwkit.barycenters.masses import Masses, relative_masses
from gwkit.barycenters.template import AlignedInput, Template, goal_cost
from gwkit.geometry.size import size_from_points
from gwkit.geometry.surface_map import filled
from gwkit.geometry.transforms import padded
from gwkit.interfaces import Hints
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.problems.losses import SQUARE
from gwkit.problems.plans import Plan
from gwkit.problems.problem import MASS_ROUNDING, Objective, Polytope, Problem
from gwkit.shape import Shape
from gwkit.solvers.descent import descend
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

_PIN_COST = 100.0  # the price of leaving the match, for each size that a sample strays
_SUPPORT_TOLERANCE = 1e-3
_RIGID_SLACK = 0.02, 0.03  # shares of the mean distance and of its own by which an unchanged distance may differ


class ShapeBlend(Blend):
    """The barycenter of shapes, by squared straight distances in a unit in which they have size 1."""

    def __init__(
        self, template: Template, inputs: Sequence[AlignedInput], method: Method,
        hints: Sequence[tuple[float | None, float | None]], stopping: Stopping, dimension: int | None,
        in_place: bool | None,
    ) -> None:  # fmt: skip
        inputs = [replace(inputs[0], pinned=any(aligned.pinned for aligned in inputs)), *inputs[1:]]
        inputs = inputs if method.discrepancy.balanced else _weighed(inputs, method)
        self.template, self.inputs = template, inputs
        self.unit = max(size_from_points(aligned.points, aligned.masses) for aligned in inputs)
        support = self._support(method)
        problems = [self._problem(support, aligned, method, hint) for aligned, hint in zip(inputs, hints, strict=True)]
        plans = [self._start(problem, aligned, method) for problem, aligned in zip(problems, inputs, strict=True)]
        own = template.cleaned.points.shape[1]
        super().__init__(problems, plans, method, stopping, dimension or own)
        self._masses = template.input.masses if template.deformer is None else template.cleaned.masses
        whole = [each.goals if each.pose is None else each.pose for each in inputs]
        self.poses = [placement.destination(pose, whole[0], self._masses, in_place) for pose in whole]

    def _support(self, method: Method) -> Space:
        """The first input's samples. If it is the heavier, only those that a plan to another input uses."""
        first, masses = self.inputs[0], self.inputs[0].masses
        if first.pinned and self.template.deformer is None:
            masses = masses * self.template.inliers
        elif masses.sum() > 1 + MASS_ROUNDING:
            space, lightest = self._space(first, method), min(self.inputs[1:], key=lambda each: each.masses.sum())
            other = self._space(lightest, method)
            problem = Problem(space, other, Objective(Polytope(masses, other.weights, 1 - MASS_ROUNDING)), SQUARE)
            start = method.backend.cheapest_plan(problem.polytope, self._start_cost(lightest))
            used = descend(problem, method.backend, start, Stopping(_SUPPORT_TOLERANCE)).plan.sum(1)
            masses = _largest(used / masses, masses)
        return self._space(replace(first, masses=masses), method)

    def _space(self, aligned: AlignedInput, method: Method) -> Space:
        masses = aligned.masses / (aligned.masses.sum() if method.discrepancy.balanced else 1)
        return Space.from_points(aligned.points / self.unit, masses, power=2)

    def _problem(
        self, support: Space, aligned: AlignedInput, method: Method, hint: tuple[float | None, float | None]
    ) -> Problem:
        space, (lam, mass) = self._space(aligned, method), hint
        # Squared distances around a half differ by about as much as the distances do.
        tolerated = 4 * max(support.cost_bound, space.cost_bound, 1) ** 2 + _PIN_COST if lam is None else lam**2
        suggested = method.discrepancy.suggest(Hints(tolerated, (mass or 1) * min(support.mass, space.mass), 0.0))
        linear = _PIN_COST * np.sqrt(goal_cost(aligned)) / self.unit if aligned.pinned else None
        return method.problem(support, space, linear, suggested)

    def _start(self, problem: Problem, aligned: AlignedInput, method: Method) -> Plan:
        plans = problem.polytope
        return method.backend.cheapest_plan(replace(plans, mass=plans.largest_mass), self._start_cost(aligned))

    def _start_cost(self, aligned: AlignedInput) -> Floats:
        cost = goal_cost(aligned) / self.unit**2
        return np.sqrt(cost) if aligned.pinned else cost

    def _stress_weights(self, average: Average, kept: Mask, shares: Floats) -> Floats:
        """Between poses, the distances that do not change count most, so that limbs turn and do not shrink."""
        weights = super()._stress_weights(average, kept, shares)
        if not any(aligned.pinned for aligned in self.inputs):
            return weights
        each = np.array([cdist(aligned.goals[kept], aligned.goals[kept]) for aligned in self.inputs])
        each /= np.maximum(each.mean((1, 2), keepdims=True), 1e-300)
        return weights / (_RIGID_SLACK[0] ** 2 + (_RIGID_SLACK[1] * each.mean(0)) ** 2 + each.var(0))

    def _reference(self, shares: Floats, kept: Mask, previous: Floats | None) -> Floats:
        blend = placement.blended_pose(self.poses, shares, self._masses)
        return (blend if self.template.deformer is None else blend[self.template.samples])[kept] / self.unit

    def _shape(self, points: Floats, kept: Mask, shares: Floats) -> Shape:
        template, points = self.template, points * self.unit
        shape, cleaned = template.shape, template.cleaned
        if template.deformer is not None and self.dimension == 3:
            blend = placement.blended_pose(self.poses, shares, self._masses)
            carried = template.deformer.following(points, kept, self.poses, shares, blend)
            placed, finite = cleaned.new_index >= 0, shape.finite
            result = padded(shape.points, 3).copy()
            result[finite] = filled(
                result[finite], np.where(placed[:, None], carried[cleaned.new_index], result)[finite], placed[finite]
            )
            return replace(shape, points=result, normals=None, convention=None, frame=None)
        if shares[0] == 1 and self.dimension == cleaned.points.shape[1]:  # alone, a cloud's outliers are part of it
            return Shape(shape.points, colors=shape.colors)
        if len(template.samples) == len(cleaned.points) or self.dimension != cleaned.points.shape[1]:
            rows = cleaned.original[template.samples[kept]]
        else:
            points, rows = self._with_points_between(points, kept)
        return Shape(points, colors=None if shape.colors is None else shape.colors[rows])

    def _with_points_between(self, points: Floats, kept: Mask) -> tuple[Floats, Indices]:
        """A cloud that was sampled gets its other points back, but for those of a sample that was dropped."""
        template = self.template
        own, known = (
            template.cleaned.points + template.cleaned.origin,
            np.zeros(len(template.cleaned.points), dtype=bool),
        )
        moved = own.copy()
        known[template.samples[kept]], moved[template.samples[kept]] = True, points
        wanted = kept[template.cell]
        return filled(own, moved, known)[wanted], template.cleaned.original[wanted]


def _weighed(inputs: Sequence[AlignedInput], method: Method) -> list[AlignedInput]:
    """A pinned input keeps its masses: its match has already said what has no partner."""
    found = [Masses() if each.pinned else relative_masses(inputs[0], each, method.backend) for each in inputs[1:]]
    totals = [max((masses.first for masses in found), default=1.0), *(masses.other for masses in found)]
    return [replace(each, masses=total * each.masses) for each, total in zip(inputs, totals, strict=True)]


def _largest(scores: Floats, masses: Floats) -> Floats:
    """The masses of the highest scores, up to a total of 1; the others become 0."""
    order, kept = np.argsort(-scores, kind="stable"), np.zeros(len(masses))
    kept[order] = np.diff(np.minimum(np.cumsum(masses[order]), 1), prepend=0)
    return np.where(kept > 0.01 * masses, kept, 0)
