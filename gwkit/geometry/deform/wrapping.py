"""Bends a whole shape onto another, along a partner for some of its points."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Arap, ArapSolver, Deformation
from gwkit.geometry.geodesics.dijkstra import nearest_marked
from gwkit.geometry.geodesics.surface_graph import bridges, geodesic_graph
from gwkit.geometry.graph import Graph, chords
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.sampling import farthest_vertices
from gwkit.geometry.size import size_from_points
from gwkit.numerics.arrays import Floats, Indices, Mask, totals

_COARSE_NODES, _MOST_NODES = 1200, 20_000  # the first turn whole limbs; the second bound the time of a sparse solve
_NEIGHBOURS = 8  # of a node, enough to fix its rotation
# (radius in sizes, steps): the shape keeps its own form over about the radius.
_COARSE, _TO_PARTNERS = (0.03, 20), (0.02, 8)
_TO_SURFACE = (0.012, 6), (0.006, 6), (0.003, 6)
_UNFOLDINGS = 10  # rounds, each of which lets a fold spread by one ring of vertices
_WRONG = 0.03  # sizes from the smooth fit at which a partner counts a quarter
_FREE = 1e-6  # weight of a point without a partner, against one with
_LARGEST_GAP = 1e-3  # share of the diagonal. A point laid exactly on a crease would flatten its faces


def wrapped(shape: CleanShape, rest: Floats, onto: CleanShape, partner: Indices) -> Floats:
    """Where each of the shape's points goes, in the other's coordinates. Both are in 3D.

    Args:
        rest: the shape's points in the other's unit, and mirrored if the match is.
        partner: a point of the other shape, or -1. A region without partners follows its neighbours.
    """
    known, goals, graph = partner >= 0, onto.points[partner], geodesic_graph(shape)
    size = size_from_points(rest[known]) or 1.0
    shares = shape.masses + 1e-3 * shape.masses.mean()
    areas = shares / shares[known].sum() * size**2

    coarse = _Nodes(shape, rest, graph, areas, _COARSE_NODES)
    fine = _Nodes(shape, rest, graph, areas, _MOST_NODES)
    radius, steps = _COARSE
    rough = coarse.fit(coarse.rough(goals, known), goals, known, radius * size, steps)
    anchors = coarse.cell[fine.points]
    bent = Deformation(rough.carry(coarse.rest, fine.rest, anchors), rough.rotations[anchors])
    trust = known / (1 + ((fine.carried(bent) - goals) ** 2).sum(1) / (_WRONG * size) ** 2) ** 2
    radius, steps = _TO_PARTNERS
    bent = fine.fit(bent, goals, trust, radius * size, steps)
    if onto.faces is None:
        return fine.carried(bent)

    walk = MeshWalk(onto.points, onto.faces)
    starts = walk.faces_at(np.maximum(partner, 0))

    def closest(points: Floats, rows: Indices | Mask) -> Floats:
        return walk.positions(walk.closest(points, starts[rows]))

    def on_surface(now: Deformation) -> Floats:
        result, pulled = now.positions.copy(), known[fine.points]
        result[pulled] = closest(result[pulled], fine.points[pulled])
        return result

    for radius, steps in _TO_SURFACE:
        bent = fine.solver(known, radius * size).fit(bent, on_surface, steps)
    points, largest = fine.carried(bent), _LARGEST_GAP * np.linalg.norm(np.ptp(onto.points, axis=0))
    gaps = closest(points[known], known) - points[known]
    points[known] += gaps * (1 - largest / np.maximum(np.linalg.norm(gaps, axis=1, keepdims=True), largest))
    return points if shape.faces is None else _unfolded(points, shape.faces[known[shape.faces].all(1)], walk, starts)


def _unfolded(points: Floats, faces: Indices, walk: MeshWalk, starts: Indices) -> Floats:
    """Detail that has no counterpart folds over on the surface. Its vertices move amid their neighbours instead."""
    if not len(faces):
        return points
    normals, (first, second) = topology.area_vectors(walk.points, walk.faces), topology.opposite_edges(faces)
    mean = csr_array((1 / np.bincount(first)[first], (first, second)), (len(points),) * 2)
    under, side, best, fewest = starts[faces[:, 0]], 0.0, points, np.inf
    for _ in range(_UNFOLDINGS):
        under = walk.closest(points[faces].mean(1), under).faces
        facing = np.einsum("fi,fi->f", topology.area_vectors(points, faces), normals[under])
        side = side or np.sign(np.median(facing))  # a mirror image, or an open surface, may be wound the other way
        folded = side * facing < 0
        if folded.sum() < fewest:
            best, fewest = points, folded.sum()
        if not folded.any():
            break
        rows, points = np.unique(faces[folded]), points.copy()
        points[rows] = walk.positions(walk.closest((points[rows] + mean[rows] @ points) / 2, starts[rows]))
    return best


class _Nodes:
    """At most `count` evenly spread points, which carry the others. Goals and weights are given for all points."""

    def __init__(self, shape: CleanShape, rest: Floats, graph: Graph, areas: Floats, count: int) -> None:
        self._all = rest
        if len(rest) <= count:
            self.points = self.cell = np.arange(len(rest))
        else:
            self.points, self.cell, _ = farthest_vertices(graph, count, 0)
            self.cell[self.points] = np.arange(count)
        if len(rest) <= count and shape.faces is not None:
            first, second = np.hstack([topology.opposite_edges(shape.faces), bridges(rest, shape.components)[:2]])
        else:
            first, second, _ = nearest_marked(graph, self.points, _NEIGHBOURS)
        self.rest, self._areas, self._edges = rest[self.points], totals(self.cell, areas), (first, second)
        self._arap = self._arap_on(np.ones(len(first), dtype=bool))

    def solver(self, weights: Floats | Mask, radius: float) -> ArapSolver:
        return self._arap.solver(self._areas * (weights[self.points] + _FREE) / radius**2)

    def fit(self, start: Deformation, goals: Floats, weights: Floats | Mask, radius: float, steps: int) -> Deformation:
        goals = np.where(weights[self.points, None] > 0, goals[self.points], start.positions)
        return self.solver(weights, radius).fit(start, goals, steps)

    def rough(self, goals: Floats, known: Mask) -> Deformation:
        """Nodes at their goals. Each of the others moves rigidly with the nearest that has one."""
        rows, placed = np.flatnonzero(known), known[self.points]
        among = self._arap_on(placed[self._edges[0]] & placed[self._edges[1]])
        rotations = among.at(goals[self.points]).rotations[self.cell]
        rows = self.points[placed] if placed.any() else rows
        anchors = rows[KDTree(self._all[rows]).query(self.rest)[1]]
        return Deformation(Deformation(goals, rotations).carry(self._all, self.rest, anchors), rotations[anchors])

    def carried(self, bent: Deformation) -> Floats:
        """All the points. Each is blended between its own node and the nearest of that node's neighbours."""
        if len(self.points) == len(self._all):
            return bent.positions.copy()
        graph, total, weights = self._graph, np.zeros_like(self._all), np.zeros((len(self._all), 1))
        starts, stops = graph.starts[self.cell], graph.starts[self.cell + 1]
        for rank in range(-1, int(np.diff(graph.starts).max())):
            rows = np.flatnonzero(starts + rank < stops)
            nodes = self.cell[rows] if rank < 0 else graph.ends[starts[rows] + rank].astype(np.int64)
            squares = ((self._all[rows] - self.rest[nodes]) ** 2).sum(1, keepdims=True)
            nearness = 1 / (1 + squares / self._areas.mean()) ** 4
            total[rows] += nearness * bent.carry(self.rest, self._all[rows], nodes)
            weights[rows] += nearness
        return total / weights

    @cached_property
    def _graph(self) -> Graph:
        return Graph.of_edges(len(self.rest), *chords(self.rest, *self._edges))

    def _arap_on(self, edges: Mask) -> Arap:
        first, second = (ends[edges] for ends in self._edges)
        return Arap(self.rest, Graph.of_edges(len(self.rest), *chords(self.rest, first, second)), self._areas)
