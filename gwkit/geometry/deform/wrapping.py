"""Bends a whole shape onto another, along a partner for some of its points."""

import numpy as np
from scipy.sparse import csr_array

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.deform.embedded import FREE, EmbeddedGraph, Pulls
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.size import size_from_points
from gwkit.numerics.arrays import Floats, Indices, Mask

_COARSE_NODES, _MOST_NODES = 1200, 20_000  # the first turn whole limbs; the second bound the time of a sparse solve
# (radius in sizes, steps): the shape keeps its own form over about the radius.
_COARSE, _TO_PARTNERS = (0.03, 20), (0.02, 8)
_TO_SURFACE = (0.012, 6), (0.006, 6), (0.003, 6)
_UNFOLDINGS = 10  # rounds, each of which lets a fold spread by one ring of vertices
_WRONG = 0.03  # sizes from the smooth fit at which a partner counts a quarter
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

    coarse, fine = (EmbeddedGraph.of(shape, rest, graph, areas, count) for count in (_COARSE_NODES, _MOST_NODES))
    pulls, (radius, steps) = Pulls(np.flatnonzero(known), goals[known], areas[known]), _COARSE
    rough = coarse.fit(coarse.near(pulls), pulls, radius * size, steps)
    bent, (radius, steps) = rough.carried(coarse.rest, fine.rest, coarse.cell[fine.nodes]), _TO_PARTNERS
    trust = 1 / (1 + (fine.misses(bent, pulls) / (_WRONG * size)) ** 2) ** 2
    bent = fine.fit(bent, pulls.weighted(trust), radius * size, steps)
    if onto.faces is None:
        return fine.blended(bent)

    walk = MeshWalk(onto.points, onto.faces)
    starts = walk.faces_at(np.maximum(partner, 0))

    def closest(points: Floats, rows: Indices | Mask) -> Floats:
        return walk.positions(walk.closest(points, starts[rows]))

    def on_surface(now: Deformation) -> Floats:
        result, pulled = now.positions.copy(), known[fine.nodes]
        result[pulled] = closest(result[pulled], fine.nodes[pulled])
        return result

    for radius, steps in _TO_SURFACE:
        bent = fine.arap.solver(fine.areas * (known[fine.nodes] + FREE) / (radius * size) ** 2).fit(
            bent, on_surface, steps
        )
    points, largest = fine.blended(bent), _LARGEST_GAP * np.linalg.norm(np.ptp(onto.points, axis=0))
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
