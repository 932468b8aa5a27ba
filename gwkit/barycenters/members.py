"""Samples of each input, and how the full search of `match` pairs them with the first one's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats, Indices, totals
from gwkit.barycenters.carrying import MeshCarrier, filled
from gwkit.errors import InputError
from gwkit.geometry.body import Body
from gwkit.geometry.cleaning import clean
from gwkit.geometry.cloud import padded
from gwkit.geometry.outliers import without_outliers
from gwkit.geometry.sampling import farthest_points
from gwkit.matching import motions
from gwkit.matching.api import match
from gwkit.results import Match
from gwkit.shape import Shape


@dataclass(frozen=True, eq=False)
class Member:
    """One input's samples, in its own coordinates.

    Attributes:
        masses: the samples', adding up to 1 for a whole shape.
        goals: for each of the first shape's samples, where on this one the search puts it.
        held: whether the plan should stay near the goals, as it must where the pose changes straight distances.
        pose: the whole first mesh wrapped onto this shape, if the first is a mesh.
    """

    points: Floats
    masses: Floats
    goals: Floats
    held: bool = False
    pose: Floats | None = None

    @property
    def size(self) -> float:
        """The root of the area of a creature that spreads as far."""
        squares = (self.points - np.average(self.points, 0, self.masses)) ** 2
        return float(np.sqrt(6 * np.average(squares.sum(1), weights=self.masses)))


class Lead:
    """The first shape. The barycenter has its samples, and a mesh lends it its faces."""

    def __init__(self, shape: Shape, count: int, keep_outliers: bool) -> None:
        self.shape, self._count, self._keep_outliers = shape, count, keep_outliers
        self.body = self._tidied(shape)
        self.carrier = None if self.body.faces is None else MeshCarrier(self.body, count)
        self.samples, self.cell = (
            _sampled(self.body, count) if self.carrier is None else (self.carrier.samples, self.carrier.cell)
        )
        points = self.body.points + self.body.origin
        own = points[self.samples]
        self.member = Member(
            own, _cell_shares(self.body, self.cell), own, pose=None if self.carrier is None else points
        )

    def _tidied(self, shape: Shape) -> Body:
        return clean(shape) if self._keep_outliers else without_outliers(clean(shape))

    def paired_with(self, shape: Shape, options: dict[str, Any]) -> Member:
        body = self._tidied(shape)
        found = match(_present(self.shape, self.body), _present(shape, body), **options)
        partner = found.target_index[self.body.original]
        if np.count_nonzero(partner >= 0) < min(3, len(partner), len(body.points)):
            raise InputError(f"{shape.name}: nothing of it matches {self.shape.name}; give landmarks or a larger lam")
        if self.carrier is not None:
            return self._as_pose(self.carrier, found, partner)
        goals = self._goals(found, partner)[self.samples]
        if found.settings["metric"] == "geodesic":
            known = partner[self.samples] >= 0
            return Member(goals[known], self.member.masses[known], goals, held=True)
        samples, cell = _sampled(body, self._count)
        return Member(body.points[samples] + body.origin, _cell_shares(body, cell), goals)

    def _goals(self, found: Match, partner: Indices) -> Floats:
        """Each point's partner; for one that has none, where its neighbours take it."""
        size = max(self.body.points.shape[1], found.target.points.shape[1])
        own, goals = (
            padded(self.body.points, size) * found.settings["scale"],
            padded(found.target.points, size)[partner],
        )
        known = partner >= 0
        own = motions.moved(motions.fitted(own[known], goals[known], np.ones(known.sum())), own)
        return filled(own, np.where(known[:, None], goals, own), known)[:, : found.target.points.shape[1]]

    def _as_pose(self, carrier: MeshCarrier, found: Match, partner: Indices) -> Member:
        """The samples are the wrapped mesh's own, which resolves the match far below their spacing."""
        if found.target.points.shape[1] > 3:
            raise InputError(f"{found.target.name}: a mesh cannot take a shape of more than 3 dimensions; put it first")
        goals = padded(self._goals(found, partner), 3)
        centre = goals.mean(0)
        pose = carrier.wrapped(goals - centre, partner >= 0, found.settings["scale"]) + centre
        known = partner[self.samples] >= 0
        known |= not known.any()
        return Member(pose[self.samples][known], self.member.masses[known], pose[self.samples], True, pose)


def goal_cost(member: Member) -> Floats:
    """The squared distance from each goal to each of the member's samples."""
    return cdist(member.goals, member.points, "sqeuclidean")


def _present(shape: Shape, body: Body) -> Shape:
    return replace(shape, points=np.where((body.place >= 0)[:, None], shape.points, np.nan))


def _cell_shares(body: Body, cell: Indices) -> Floats:
    """Each cell's share of the mass, kept above 0 so that no sample is weightless."""
    masses = totals(cell, body.masses + 1e-9 * body.masses.mean())
    return masses / masses.sum()


def _sampled(body: Body, count: int) -> tuple[Indices, Indices]:
    if len(body.points) <= 1.25 * count:  # dropping a few points would only make the masses uneven
        return np.arange(len(body.points)), np.arange(len(body.points))
    return farthest_points(body.points, count, 0)[:2]
