"""Non-rigid ICP: the closest points of two surfaces pull each other, and the moving one bends as rigidly as it can."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.compiled import helper, kernel
from gwkit.geometry import topology
from gwkit.geometry.deform.arap import Arap, Deformation, rotated
from gwkit.geometry.deform.embedded import FREE, Pulls
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.robust import geman_mcclure
from gwkit.numerics.trees import PointTree

_MOMENTUM = 0.9  # share of the last step that is repeated; sliding along a surface is slow without it
_STEPS = 15, 10, 5  # in each stage; a supple one settles sooner
_SLACK = 0.6  # spacings along the surface within which a gap is due to sampling alone, and does not pull
_MUTUAL = 3.0  # spacings by which the way there and back may miss a node; beyond a boundary it misses by more


@dataclass(frozen=True, eq=False)
class NonRigidIcp:
    """Both surfaces' normals point to the same side.

    Attributes:
        normal_weight: the length that counts as much as a unit difference in normals.
        attributes: further coordinates of the moving nodes and of the fixed ones, which do not move.
        max_gap: beyond this, and beyond a boundary, a node has no counterpart. None if all have one.
        present: the moving nodes and the fixed ones whose counterpart has not been lost. Only those pull.
        stiffest: sizes over which the first stage bends, sliding whole limbs into place before later ones shape them.
        rest: what resists bending, if not the moving surface's own form.
    """

    moving: DeformationGraph
    fixed: DeformationGraph
    normal_weight: float
    attributes: tuple[Floats, Floats] | None = None
    max_gap: float | None = None
    present: tuple[Mask | bool, Mask | bool] = True, True
    stiffest: float = 0.25
    rest: Arap | None = None

    def closest(self, deformation: Deformation) -> tuple[Indices, Indices]:
        """For each moving node a fixed one, and for each fixed node a moving one."""
        own, theirs = self._features(deformation)[:, :6], self._fixed_features[:, :6]
        return PointTree(theirs).query(own)[1], PointTree(own).query(theirs)[1]

    def run(self, start: Deformation, there: Indices, back: Indices, pulls: Pulls) -> Deformation:
        """`there` and `back` are guesses at `closest`, and are updated. Only the fixed nodes in `back` pull."""
        radii = np.geomspace(self.stiffest * self.moving.areas.sum() ** 0.5, 2 * _SLACK * self._spacing, len(_STEPS))
        for radius, steps in zip(radii, _STEPS, strict=True):
            start = self._stage(start, there, back, pulls, radius, steps)
        return start

    def _stage(
        self, start: Deformation, there: Indices, back: Indices, pulls: Pulls, radius: float, steps: int
    ) -> Deformation:
        """Each node's weight stays, so that one factorisation serves, and its goal follows the closest points."""
        forward, backward = self._weights(start, there, back)
        nodes, weights = np.append(back, pulls.points), np.append(backward, pulls.weights)
        total = forward + np.bincount(nodes, weights, len(there)) + FREE * self.moving.areas

        def goals(now: Deformation) -> Floats:
            ahead, behind = self._gaps(now, there, back)
            others = weights[:, None] * np.vstack([behind, pulls.goals - now.positions[pulls.points]])
            pull = forward[:, None] * ahead + topology.sum_by(nodes, others, len(there))
            return now.positions + pull / total[:, None]

        return (self.rest or self.moving.arap).solver(total / radius**2).fit(start, goals, steps, _MOMENTUM)

    def _gaps(self, now: Deformation, there: Indices, back: Indices) -> tuple[Floats, Floats]:
        """At the moving nodes and at the fixed ones that pull."""
        own, fixed, first = self._features(now), self.fixed, slice(len(back))
        _closest_along_graph(own, self.moving.graph, self._fixed_features, fixed.graph, there)
        _closest_along_graph(self._fixed_features, fixed.graph, own, self.moving.graph, back)
        return (
            _beyond_slack(fixed.points[there] - now.positions, fixed.normals[there], _SLACK * fixed.spacing),
            _beyond_slack(fixed.points[first] - now.positions[back], fixed.normals[first], _SLACK * self._spacing),
        )

    def _weights(self, now: Deformation, there: Indices, back: Indices) -> tuple[Floats, Floats]:
        moving, fixed, first = self.moving, self.fixed, slice(len(back))
        (ahead, behind), normals = self._gaps(now, there, back), rotated(moving.normals, now.rotations)
        forward = moving.areas * self.present[0] * ((normals * fixed.normals[there]).sum(1) > 0)

        if self.max_gap is None:  # what lies beyond a boundary would pile up on it
            forward = forward * (moving.boundary | ~fixed.boundary[there])
        if not len(back):
            return forward, np.zeros(0)
        backward = (fixed.areas * self.present[1])[first] * ((normals[back] * fixed.normals[first]).sum(1) > 0)
        if self.max_gap is None:
            return forward / 2, backward / 2 * ~moving.boundary[back] * (len(fixed.points) / len(back))

        def trust(gaps: Floats, missed: Floats, max_gap: float = self.max_gap) -> Floats:
            mutual = np.linalg.norm(missed, axis=1) < _MUTUAL * self._spacing
            return mutual * geman_mcclure((gaps**2).sum(1) / max_gap**2)

        return (
            forward / 2 * trust(ahead, now.positions[back[there]] - now.positions),
            backward / 2 * trust(behind, fixed.points[there[back]] - fixed.points),
        )

    def _features(self, now: Deformation) -> Floats:
        normals = self.normal_weight * rotated(self.moving.normals, now.rotations)
        return np.hstack([now.positions, normals, *(self.attributes or ())[:1]])

    @cached_property
    def _fixed_features(self) -> Floats:
        return np.hstack([self.fixed.points, self.normal_weight * self.fixed.normals, *(self.attributes or ())[1:]])

    @cached_property
    def _spacing(self) -> float:
        return max(self.moving.spacing, self.fixed.spacing)


def _beyond_slack(gaps: Floats, normals: Floats, slack: float) -> Floats:
    """Gaps less what is only due to sampling: a point may lie anywhere on the disc around its closest point."""
    along = gaps - np.einsum("ni,ni->n", gaps, normals)[:, None] * normals
    return gaps - along * (slack / np.maximum(np.sqrt(np.einsum("ni,ni->n", along, along)), slack))[:, None]


@kernel
def _closest_along_graph(
    points: Floats, point_graph: Graph, others: Floats, other_graph: Graph, partner: Indices
) -> None:
    """Move each point's partner to a nearer point of the other graph: a neighbour's partner, then onwards.

    Unlike a nearest-neighbour search this cannot leap to another limb that happens to touch.
    """
    for point in range(len(partner)):
        best = partner[point]
        least = _gap(points, point, others, best)
        for edge in range(point_graph.starts[point], point_graph.starts[point + 1]):
            if point_graph.ends[edge] < len(partner):
                other = partner[point_graph.ends[edge]]
                if _gap(points, point, others, other) < least:
                    best, least = other, _gap(points, point, others, other)
        here = -1
        while here != best:
            here = best
            for edge in range(other_graph.starts[here], other_graph.starts[here + 1]):
                other = np.int64(other_graph.ends[edge])
                if _gap(points, point, others, other) < least:
                    best, least = other, _gap(points, point, others, other)
        partner[point] = best


@helper
def _gap(points: Floats, point: int, others: Floats, other: int | np.int64) -> float:
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[np.uint64(point), axis] - others[np.uint64(other), axis]) ** 2
    return total
