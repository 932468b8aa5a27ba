"""Carries a whole shape along when its samples move."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices, Mask, totals
from gwkit.geometry import topology
from gwkit.geometry.body import Body
from gwkit.geometry.elastic import Elastic, turned, unturned
from gwkit.geometry.geodesics import chords, geodesic_graph
from gwkit.geometry.paths import Graph, farthest_samples, nearest_marked

# (reach as a share of the size, steps): the mesh keeps its own shape over about the reach.
_WRAPPING = (0.06, 10), (0.02, 6), (0.008, 4)
_FOLLOWING = 0.12, 12


class MeshCarrier:
    """Bends a mesh as rigidly as it can, so that it keeps its area and detail between two poses."""

    def __init__(self, body: Body, count: int) -> None:
        assert body.faces is not None
        self.body, self._graph = body, geodesic_graph(body)
        self.samples, self.cell, _ = farthest_samples(self._graph, min(count, len(body.points)), 0)
        self.cell[self.samples] = np.arange(len(self.samples))
        self._areas = body.areas + 1e-3 * body.areas.mean()
        self._fine = _springs(body.points, *topology.opposite_edges(body.faces), self._areas)

    @cached_property
    def _coarse(self) -> Elastic:
        first, second, _ = nearest_marked(self._graph, self.samples, 10)
        return _springs(self.body.points[self.samples], first, second, totals(self.cell, self._areas))

    def wrapped(self, goals: Floats, known: Mask, scale: float) -> Floats:
        """The mesh, `scale` times as large, bent so that the known vertices come near their goals."""
        positions = filled(self.body.points, goals / scale, known)
        turns = self._coarse.turns(positions[self.samples])[self.cell]
        pulled = positions
        for reach, steps in _WRAPPING:
            solve = self._fine.solver(self._pull(reach) * (known + 1e-6))
            for _ in range(steps):
                positions = solve(turns, pulled)
                turns = self._fine.turns(positions)
        return scale * positions

    def carried(self, moved: Floats, kept: Mask, poses: Sequence[Floats], shares: Floats) -> Floats:
        """The mesh with its kept samples near `moved`, and elsewhere shaped like a blend of the poses."""
        anchors = self.samples[self.cell]
        offsets = sum(
            share * unturned(pose - pose[anchors], self._coarse.turns(pose[self.samples])[self.cell])
            for pose, share in zip(poses, shares, strict=True)
        )
        samples = np.tensordot(shares, [pose[self.samples] for pose in poses], 1)
        samples[kept] = moved
        goals: Floats = samples[self.cell] + turned(np.asarray(offsets), self._coarse.turns(samples)[self.cell])
        elastic, (reach, steps) = self._fine.blended(poses, shares), _FOLLOWING
        solve, positions = elastic.solver(self._pull(reach) * (kept[self.cell] + 1e-4)), goals
        for _ in range(steps):
            positions = solve(elastic.turns(positions), goals)
        return positions

    def _pull(self, reach: float) -> Floats:
        return self._areas / (reach**2 * self._areas.sum())


def _springs(points: Floats, first: Indices, second: Indices, areas: Floats) -> Elastic:
    first, second, lengths = Graph.of_edges(len(points), *chords(points, first, second)).edges()
    area = np.sqrt(areas[first] * areas[second])
    return Elastic(points, first, second, area / (lengths**2 + 0.3 * area) * (4 * len(points) / max(len(first), 1)))


def filled(points: Floats, moved: Floats, known: Mask) -> Floats:
    """`moved` where it is known. Every other point shifts as the known ones around it do."""
    if known.all():
        return moved
    gaps, around = KDTree(points[known]).query(points[~known], k=list(range(1, min(4, known.sum()) + 1)))
    nearness = 1 / (gaps + 1e-6 * gaps.max() + 1e-300)
    shifts = np.einsum("nk,nki->ni", nearness / nearness.sum(1, keepdims=True), (moved - points)[known][around])
    result = moved.copy()
    result[~known] = points[~known] + shifts
    return result
