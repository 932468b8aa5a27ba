"""Partial fits to grow over two surfaces: from an earlier candidate, a transform, or patches of like descriptors."""

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.geometry.deform.arap import rotated
from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.deform.icp import NonRigidIcp
from gwkit.geometry.transforms import apply, kabsch, robust_kabsch
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.local import LocalPairs, solve_locally
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.matching.nonrigid.trust import PartialFit, fitted, nearest_trusted, pulls_to, settled
from gwkit.numerics.arrays import Floats, Mask
from gwkit.numerics.trees import PointTree
from gwkit.solvers.anchors import DISTINCT

_PATCH = 0.12  # sizes: a first patch's radius, and how far it grows at a time; about as far as a body stays rigid
_BEST_PAIRS = 0.4  # share of the descriptor pairs that a patch grows over, which are nearly all right


def from_candidate(surfaces: SurfacePair, candidate: SurfaceCandidate) -> PartialFit:
    """In the candidate the other shape may have moved, or the scale may have been another."""
    pair, graph, count, positions = surfaces.pair, surfaces.graph, len(surfaces.moving), candidate.deformation.positions
    if candidate.pair.hypothesis.swapped == pair.hypothesis.swapped:
        kept = candidate.pair.local_mean(candidate.pairs.weights > 0) > pair.config.extension.kept_share
        goals = positions[:count] * (candidate.pair.fixed.unit / pair.fixed.unit)
        pulls = pulls_to(surfaces, goals, kept[:count] | ~kept[:count].any())
    else:
        closest, goals = PointTree(surfaces.moving[:, :3]).query(positions)[1], np.zeros((count, 3))
        goals[closest] = pair.surfaces[1].points
        pulls = pulls_to(surfaces, goals, np.isin(np.arange(count), closest))
    deformation = settled(surfaces, pulls)
    return PartialFit(deformation, (pulls.weights > 0) & (graph.misses(deformation, pulls) < surfaces.pair.radius))


def local_starts(surfaces: SurfacePair, transform: Floats | None) -> list[PartialFit]:
    """The patch of descriptor pairs that agree best, and the overlap of the best rigid transform."""
    pairs = solve_locally(surfaces, surfaces.unlike, 2 * surfaces.config.growth.updates)
    fits = [] if pairs is None else _from_patches(surfaces, pairs)
    if transform is not None and (np.linalg.det(transform) < 0) == surfaces.pair.hypothesis.mirrored:
        fits.append(from_rigid(surfaces, transform))
    return _distinct(surfaces, fits)


def from_placement(surfaces: SurfacePair, transform: Floats) -> list[PartialFit]:
    """The patch of descriptor pairs that agree best, among those that lie near each other and face one way."""
    placed = surfaces.graph.carried(from_rigid(surfaces, transform).deformation)
    positions, rotations = (each[: len(surfaces.moving)] for each in placed)
    squares = cdist(positions, surfaces.fixed[:, :3], "sqeuclidean") / (_PATCH**2 * surfaces.pair.moving.area)
    cosines = rotated(surfaces.moving[:, 3:], rotations) @ surfaces.fixed[:, 3:].T
    # A limb may have gone anywhere, so the cost of a distance has a heavy tail.
    cost = surfaces.unlike + 2 * np.log1p(squares) + 1 - (cosines if surfaces.sided else np.abs(cosines))
    pairs = solve_locally(surfaces, cost.astype(np.float32), 2 * surfaces.config.growth.updates)
    return [] if pairs is None else _distinct(surfaces, _from_patches(surfaces, pairs))


def from_positions(surfaces: SurfacePair, positions: Floats) -> PartialFit:
    """From a rough place for each sample, which two whole shapes correct by covering each other."""
    icp = NonRigidIcp(surfaces.coarse, surfaces.pair.surfaces[1], surfaces.config.nonrigid.normal_weight)
    there, back = icp.closest(start := surfaces.graph.arap.at(positions))
    unpulled = Pulls(there[:0], positions[:0], np.zeros(0))
    return PartialFit(icp.run(start, there, back[: len(there)], unpulled), np.ones(len(surfaces.moving), dtype=bool))


def laid_on(surfaces: SurfacePair, transform: Floats) -> PartialFit:
    """Each node on the closest place that faces its way, as a garment lies on a body."""
    deformation, weight = from_rigid(surfaces, transform).deformation, surfaces.config.nonrigid.normal_weight
    weight *= surfaces.sided * surfaces.pair.moving.area**0.5
    tree = PointTree(surfaces.fixed * np.repeat([1, weight], 3))
    for _ in range(2):
        positions, rotations = (each[: len(surfaces.moving)] for each in surfaces.graph.carried(deformation))
        closest = tree.query(np.hstack([positions, weight * rotated(surfaces.moving[:, 3:], rotations)]))[1]
        pulls = pulls_to(surfaces, surfaces.fixed[closest, :3].astype(np.float64), np.ones(len(closest)))
        deformation = fitted(surfaces, deformation, pulls)
    return PartialFit(deformation, np.ones(len(closest), dtype=bool))


def _distinct(surfaces: SurfacePair, fits: list[PartialFit]) -> list[PartialFit]:
    distinct: list[PartialFit] = []
    for fit in sorted(fits, key=lambda fit: -fit.trusted.sum()):
        if fit.trusted.any() and not any(_agree(surfaces, fit, other) for other in distinct):
            distinct.append(fit)
    return distinct


def from_rigid(surfaces: SurfacePair, transform: Floats) -> PartialFit:
    pair, points = surfaces.pair, surfaces.described[0].points
    transform = transform * np.append(pair.hypothesis.flip(3), 1)
    transform = np.linalg.inv(transform) if pair.hypothesis.swapped else transform
    goals = apply(transform, points * pair.moving.unit) / pair.fixed.unit
    transform = kabsch(points, goals, np.ones(len(goals)))
    gaps = PointTree(surfaces.fixed[:, :3]).query(apply(transform, points))[0]
    return PartialFit(surfaces.graph.rigid(transform), gaps < surfaces.spacing)


def _from_patches(surfaces: SurfacePair, pairs: LocalPairs) -> list[PartialFit]:
    """Each begins at the best-supported patch that the earlier ones have left. In one view, a back is like a chest."""
    moving, cell, fits = surfaces.pair.moving, surfaces.graph.cell[: len(pairs.kept)], []
    share = _BEST_PAIRS * (len(surfaces.fixed) / len(surfaces.moving) if surfaces.transposed else 1)
    best = pairs.kept & (pairs.support >= np.quantile(pairs.support, max(1 - share, 0)))
    left, distances = pairs.support * best, moving.distances.among(surfaces.graph.nodes).high / moving.area**0.5
    for _ in range(2 if surfaces.transposed else 1):
        centre = (np.exp(-((distances / _PATCH) ** 2)) @ np.bincount(cell, left)).argmax()
        patch = distances[centre, cell] < _PATCH
        fits.append(_from_patch(surfaces, pulls_to(surfaces, pairs.goals, best), best & patch))
        left = left * ~(patch | fits[-1].trusted)
    return fits


def _from_patch(surfaces: SurfacePair, pulls: Pulls, trusted: Mask) -> PartialFit:
    """From the trusted patch outwards, taking the pairs that a joint between, turned by a right angle, explains."""
    graph, radius, step = surfaces.graph, surfaces.pair.radius, _PATCH * surfaces.pair.moving.area**0.5
    if trusted.sum() < 3:
        return PartialFit(graph.rigid(np.eye(4)), np.zeros_like(trusted))
    deformation = graph.rigid(robust_kabsch(surfaces.described[0].points[trusted], pulls.goals[trusted]))
    trusted &= graph.misses(deformation, pulls) < radius
    for _ in range(int(1 / _PATCH)):
        away = nearest_trusted(surfaces, trusted)[1]
        trusted = (pulls.weights > 0) & (away < step) & (graph.misses(deformation, pulls) < radius + 2**0.5 * away)
        deformation = fitted(surfaces, deformation, pulls.weighted(trusted))
    return PartialFit(deformation, trusted)


def _agree(surfaces: SurfacePair, first: PartialFit, second: PartialFit) -> bool:
    """Whether two fits put most of what the first trusts in the same place."""
    gaps = np.linalg.norm(first.deformation.positions - second.deformation.positions, axis=1)
    cells = surfaces.graph.cell[np.flatnonzero(first.trusted)]
    return bool(np.median(gaps[cells]) < DISTINCT / 2 * surfaces.pair.moving.area**0.5)
