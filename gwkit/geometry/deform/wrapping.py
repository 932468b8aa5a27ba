"""Bends a whole shape onto another, along a partner for some of its points."""

import numpy as np
from scipy.sparse import csr_array

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.deform.embedded import FREE, EmbeddedGraph, Pulls
from gwkit.geometry.deform.pieces import carried_along, followers, shifted_to
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.geometry.mesh_walk import MeshWalk
from gwkit.geometry.size import size_from_points
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.robust import geman_mcclure

_COARSE_NODES, _MOST_NODES = 1200, 20_000  # the first turn whole limbs; the second bound the time of a sparse solve
# (radius in sizes, steps): the shape keeps its own form over about the radius.
_COARSE, _TO_PARTNERS = (0.03, 20), (0.02, 8)
_TO_SURFACE = (0.012, 6), (0.006, 6), (0.003, 6)
_TO_PINS = 0.08, 4
_UNFOLDINGS, _SMOOTHINGS = 20, 4  # rounds, each of which lets a fold spread by two rings of vertices; steps in each
_WRONG = 0.03  # sizes from the smooth fit at which a partner counts a quarter
_LARGEST_GAP = 1e-3  # share of the diagonal. A point laid exactly on a crease would flatten its faces


def wrapped(shape: CleanShape, rest: Floats, onto: CleanShape, partner: Indices, pins: Indices) -> Floats:
    """Where each of the shape's points goes, in the other's coordinates. Both are in 3D.

    Args:
        rest: the shape's points in the other's unit, and mirrored if the match is.
        partner: a point of the other shape, or -1. A region without partners follows its neighbours.
        pins: pairs of a point and a partner that it must reach exactly.
    """
    following = followers(shape, rest, onto, partner)
    partner, on_skin = np.where(following, -1, partner), ~following[pins[:, 0]]
    known = partner >= 0
    size = size_from_points(rest[known]) or 1.0
    fine, bent = _along_partners(shape, rest, known, onto.points[partner], size)
    surface = None if onto.faces is None else _Surface(onto.points, onto.faces, partner)
    for radius, steps in _TO_SURFACE if surface else ():
        solver = fine.arap.solver(fine.areas * (known[fine.nodes] + FREE) / (radius * size) ** 2)
        bent = solver.fit(bent, lambda now: _laid_on(surface, now.positions, fine.nodes), steps)
    pulls = Pulls(pins[:, 0], onto.points[pins[:, 1]], np.ones(len(pins)))
    if on_skin.any():
        bent = _through_pins(fine, bent, surface, Pulls._make(each[on_skin] for each in pulls), size)
    points = fine.blended(bent)
    if surface:
        largest = _LARGEST_GAP * np.linalg.norm(np.ptp(onto.points, axis=0))
        gaps = _laid_on(surface, points, np.arange(len(points))) - points
        points += gaps * (1 - largest / np.maximum(np.linalg.norm(gaps, axis=1, keepdims=True), largest))
        if shape.faces is not None:
            points = _unfolded(points, shape.faces[known[shape.faces].all(1)], surface.walk, surface.starts)
    if following.any():
        points = shifted_to(
            carried_along(points, rest, shape.components, following), shape.components, pulls.weighted(~on_skin)
        )
    points[pulls.points] = pulls.goals
    return points


class _Surface:
    """The other shape's faces, and for each point that has a partner, the one from which it walks."""

    def __init__(self, points: Floats, faces: Indices, partner: Indices) -> None:
        self.walk, self.known = MeshWalk(points, faces), partner >= 0
        self.starts = self.walk.faces_at(np.maximum(partner, 0))


def _laid_on(surface: _Surface | None, positions: Floats, points: Indices) -> Floats:
    """The positions of these points, with those that have a partner moved to the closest place."""
    if surface is None:
        return positions
    result, pulled = positions.copy(), surface.known[points]
    result[pulled] = surface.walk.positions(surface.walk.closest(result[pulled], surface.starts[points[pulled]]))
    return result


def _along_partners(
    shape: CleanShape, rest: Floats, known: Mask, goals: Floats, size: float
) -> tuple[EmbeddedGraph, Deformation]:
    graph, shares = geodesic_graph(shape), shape.masses + 1e-3 * shape.masses.mean()
    areas = shares / shares[known].sum() * size**2
    coarse, fine = (EmbeddedGraph.of(shape, rest, graph, areas, count) for count in (_COARSE_NODES, _MOST_NODES))
    pulls, (radius, steps) = Pulls(np.flatnonzero(known), goals[known], areas[known]), _COARSE
    rough = coarse.fit(coarse.near(pulls), pulls, radius * size, steps)
    bent, (radius, steps) = rough.carried(coarse.rest, fine.rest, coarse.cell[fine.nodes]), _TO_PARTNERS
    trust = geman_mcclure((fine.misses(bent, pulls) / (_WRONG * size)) ** 2)
    return fine, fine.fit(bent, pulls.weighted(trust), radius * size, steps)


def _through_pins(
    fine: EmbeddedGraph, bent: Deformation, surface: _Surface | None, pins: Pulls, size: float
) -> Deformation:
    """The region around each pin slides with it. Pulling on the pin alone would draw out a spike."""
    (nodes, node_of), (radius, steps) = np.unique(fine.cell[pins.points], return_inverse=True), _TO_PINS
    field = fine.arap.interpolation(nodes, radius * size)
    for left in range(steps, 0, -1):
        misses = topology.sum_by(node_of, pins.goals - fine.blended(bent)[pins.points], len(nodes))
        shifts = field(misses / np.bincount(node_of)[:, None]) / max(left - 1, 1)  # the last step takes what is left
        bent = fine.arap.at(_laid_on(surface, bent.positions + shifts, fine.nodes))
    return bent


def _unfolded(points: Floats, faces: Indices, walk: MeshWalk, starts: Indices) -> Floats:
    """Detail that has no counterpart folds over on the surface. Its vertices move amid their neighbours instead."""
    if not len(faces):
        return points
    normals, (first, second) = topology.area_vectors(walk.points, walk.faces), topology.opposite_edges(faces)
    mean = csr_array((1 / np.bincount(first)[first], (first, second)), (len(points),) * 2)
    on, side, best, fewest = walk.closest(points, starts).faces, 0.0, points, np.inf
    for _ in range(_UNFOLDINGS):
        under = walk.closest(points[faces].mean(1), on[faces[:, 0]]).faces
        facing = np.einsum("fi,fi->f", topology.area_vectors(points, faces), normals[under])
        side = side or np.sign(np.median(facing))  # a mirror image, or an open surface, may be wound the other way
        folded = side * facing < 0
        if folded.sum() < fewest:
            best, fewest = points, folded.sum()
        if not folded.any():
            break
        rows, points = np.flatnonzero(mean @ np.bincount(faces[folded].ravel(), minlength=len(points))), points.copy()
        for around in [mean[rows]] * _SMOOTHINGS:
            points[rows] = (points[rows] + around @ points) / 2
        found = walk.closest(points[rows], on[rows])
        points[rows], on[rows] = walk.positions(found), found.faces
    return best
