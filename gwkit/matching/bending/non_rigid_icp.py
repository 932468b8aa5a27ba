"""Non-rigid ICP: pull each point to the closest one of another surface, as rigidly as possible, again and again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwkit.compiled import helper, kernel
from gwkit.geometry import topology
from gwkit.geometry.deform.arap import ArapSolver, Deformation, rotated
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.graph import Graph
from gwkit.matching.config import Config, Stage
from gwkit.numerics.arrays import Floats, Indices, Mask


class Registration(NamedTuple):
    """A deformation, and the fixed point that each moving one lies on."""

    deformation: Deformation
    closest: Indices


class NonRigidIcp:
    """`landmarks` holds known (moving, fixed) pairs."""

    def __init__(self, moving: DeformationGraph, fixed: DeformationGraph, landmarks: Indices, config: Config) -> None:
        self.config = config
        self.moving, self.fixed, self._landmarks = moving, fixed, landmarks
        self.arap = moving.arap()
        self._fixed_features = np.column_stack([fixed.points, self.config.elastic_fit.normal_weight * fixed.normals])
        self._solvers: dict[float, ArapSolver] = {}

    def towards(self, partner: Indices, trusted: Mask) -> Registration:
        """The smooth deformation nearest to a rough match. Points that are not trusted follow their neighbours."""
        (radius, steps), goals = self.config.elastic_fit.towards_plan, self.fixed.points[partner]
        if trusted.all() or not trusted.any():
            solver = self._solver(radius)
        else:
            solver = self.arap.solver(self.moving.areas / radius**2 * (trusted + 1e-4))
        return Registration(solver.fit(self.arap.at(goals), goals, steps), partner)

    def run(self, start: Registration, stages: Sequence[Stage], back: Indices | None = None) -> Registration:
        """With `back`, a guess at the closest point to each of the first fixed ones, those pull too."""
        deformation, closest, back = start.deformation, start.closest.copy(), None if back is None else back.copy()

        def goals(now: Deformation) -> Floats:
            wanted = now.positions + self._pulls(now, closest, back)
            wanted[self._landmarks[:, 0]] = self.fixed.points[self._landmarks[:, 1]]
            return wanted

        for radius, steps in stages:
            deformation = self._solver(radius).fit(deformation, goals, steps, self.config.elastic_fit.momentum)
        return self.registered(deformation, closest)

    def registered(self, deformation: Deformation, guess: Indices) -> Registration:
        closest, features = guess.copy(), self._features(deformation)
        closest_along_graph(features, self.moving.graph, self._fixed_features, self.fixed.graph, closest)
        return Registration(deformation, closest)

    def _solver(self, radius: float) -> ArapSolver:
        if radius not in self._solvers:
            weights = self.moving.areas / radius**2
            weights[self._landmarks[:, 0]] += self.config.elastic_fit.landmark_weight
            self._solvers[radius] = self.arap.solver(weights)
        return self._solvers[radius]

    def _features(self, deformation: Deformation) -> Floats:
        normals = rotated(self.moving.normals, deformation.rotations)
        return np.column_stack([deformation.positions, self.config.elastic_fit.normal_weight * normals])

    def _pulls(self, deformation: Deformation, closest: Indices, back: Indices | None) -> Floats:
        """How far each point should move. Updates `closest` and `back`."""
        moving, fixed, slack = self.moving, self.fixed, self.config.elastic_fit.sampling_slack
        positions, features = deformation.positions, self._features(deformation)
        closest_along_graph(features, moving.graph, self._fixed_features, fixed.graph, closest)
        pulls = beyond_slack(fixed.points[closest] - positions, fixed.normals[closest], slack * fixed.spacing)
        if back is None:
            return pulls
        closest_along_graph(self._fixed_features, fixed.graph, features, moving.graph, back)
        first = slice(len(back))
        weights = fixed.areas[first] * ~moving.boundary[back] * (len(fixed.points) / len(back))
        theirs = beyond_slack(fixed.points[first] - positions[back], fixed.normals[first], slack * moving.spacing)
        total = moving.areas[:, None] * pulls + topology.sum_by(back, weights[:, None] * theirs, len(positions))
        return total / (moving.areas + np.bincount(back, weights, len(positions)))[:, None]


def beyond_slack(gaps: Floats, normals: Floats, slack: float) -> Floats:
    """Gaps less what is only due to sampling: a point may lie anywhere on the disc around its closest point."""
    along = gaps - np.einsum("ni,ni->n", gaps, normals)[:, None] * normals
    return gaps - along * (slack / np.maximum(np.sqrt(np.einsum("ni,ni->n", along, along)), slack))[:, None]


@kernel
def closest_along_graph(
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
