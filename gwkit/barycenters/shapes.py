"""The barycenter of shapes: their samples as spaces, and the result as a whole shape again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats, Indices, Mask
from gwkit.barycenters import placement
from gwkit.barycenters.alternation import Average
from gwkit.barycenters.blending import Blend
from gwkit.barycenters.carrying import filled
from gwkit.barycenters.members import Lead, Member, goal_cost
from gwkit.geometry.cloud import padded
from gwkit.interfaces import Hints
from gwkit.plans import Plan
from gwkit.problem import Problem
from gwkit.shape import Shape
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

_HOLD = 100.0  # the price of leaving the match, for each size that a sample strays


class ShapeBlend(Blend):
    """The barycenter of shapes, by squared straight distances in a unit in which they have size 1."""

    def __init__(
        self, lead: Lead, members: Sequence[Member], method: Method, hints: Sequence[tuple[float | None, float | None]],
        stopping: Stopping, dimension: int | None, in_place: bool | None,
    ) -> None:  # fmt: skip
        members = [replace(members[0], held=any(member.held for member in members)), *members[1:]]
        self.lead, self.members = lead, members
        self.unit = max(member.size for member in members) or 1.0
        support = self._space(lead.member, method)
        problems = [self._problem(support, member, method, hint) for member, hint in zip(members, hints, strict=True)]
        plans = [self._start(problem, member, method) for problem, member in zip(problems, members, strict=True)]
        own = lead.body.points.shape[1]
        super().__init__(problems, plans, method, stopping, dimension or own)
        masses = lead.member.masses if lead.carrier is None else lead.body.masses
        whole = [each.goals if each.pose is None else each.pose for each in members]
        self.poses = [placement.destination(pose, whole[0], masses, in_place) for pose in whole]

    def _space(self, member: Member, method: Method) -> Space:
        masses = member.masses / (member.masses.sum() if method.discrepancy.balanced else 1)
        return Space.from_points(member.points / self.unit, masses, power=2)

    def _problem(
        self, support: Space, member: Member, method: Method, hint: tuple[float | None, float | None]
    ) -> Problem:
        space, (lam, mass) = self._space(member, method), hint
        # Squared distances around a half differ by about as much as the distances do.
        tolerated = 4 * max(support.cost_bound, space.cost_bound, 1) ** 2 + _HOLD if lam is None else lam**2
        suggested = method.discrepancy.suggest(Hints(tolerated, (mass or 1) * min(support.mass, space.mass), 0.0))
        linear = _HOLD * np.sqrt(goal_cost(member)) / self.unit if member.held else None
        return method.problem(support, space, linear, suggested)

    def _start(self, problem: Problem, member: Member, method: Method) -> Plan:
        plans = problem.polytope
        seed = method.backend.transport(replace(plans, mass=plans.largest_mass))
        cost = goal_cost(member) / self.unit**2
        return seed(method.backend.to_device(np.sqrt(cost) if member.held else cost))

    def _trust(self, average: Average, kept: Mask, shares: Floats) -> Floats:
        """Between poses, the distances that do not change count most, so that limbs turn and do not shrink."""
        trust = super()._trust(average, kept, shares)
        if not any(member.held for member in self.members):
            return trust
        each = np.array([cdist(member.goals[kept], member.goals[kept]) for member in self.members])
        each /= np.maximum(each.mean((1, 2), keepdims=True), 1e-300)
        return trust / (0.02**2 + (0.03 * each.mean(0)) ** 2 + each.var(0))

    def _reference(self, shares: Floats, kept: Mask, previous: Floats | None) -> Floats:
        blend = np.tensordot(shares, self.poses, 1)
        return (blend if self.lead.carrier is None else blend[self.lead.samples])[kept] / self.unit

    def _shape(self, points: Floats, kept: Mask, shares: Floats) -> Shape:
        lead, points = self.lead, points * self.unit
        shape, body = lead.shape, lead.body
        if lead.carrier is not None and self.dimension == 3:
            carried = lead.carrier.carried(points, kept, self.poses, shares)
            placed, finite = body.place >= 0, shape.finite
            result = padded(shape.points, 3).copy()
            result[finite] = filled(
                result[finite], np.where(placed[:, None], carried[body.place], result)[finite], placed[finite]
            )
            return Shape(result, shape.faces, shape.colors)
        if shares[0] == 1 and self.dimension == body.points.shape[1]:  # alone, a cloud's outliers are part of it
            return shape
        if len(lead.samples) == len(body.points) or self.dimension != body.points.shape[1]:
            rows = body.original[lead.samples[kept]]
        else:
            points, rows = self._with_points_between(points, kept)
        return Shape(points, colors=None if shape.colors is None else shape.colors[rows])

    def _with_points_between(self, points: Floats, kept: Mask) -> tuple[Floats, Indices]:
        """A cloud that was sampled gets its other points back, but for those of a sample that was dropped."""
        lead = self.lead
        own, known = lead.body.points + lead.body.origin, np.zeros(len(lead.body.points), dtype=bool)
        moved = own.copy()
        known[lead.samples[kept]], moved[lead.samples[kept]] = True, points
        wanted = kept[lead.cell]
        return filled(own, moved, known)[wanted], lead.body.original[wanted]
