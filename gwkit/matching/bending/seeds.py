"""Partial fits to grow over two surfaces: from earlier candidates, and from patches of like descriptors."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.transforms import apply, kabsch, robust_kabsch
from gwkit.matching.bending.coarse_arap import PartialFit
from gwkit.matching.bending.elastic import ElasticCandidate
from gwkit.matching.bending.grow import GrowthStart
from gwkit.matching.bending.local import LocalPairs, solve_locally
from gwkit.matching.bending.surfaces import SurfacePair
from gwkit.matching.candidate import Candidate
from gwkit.numerics.arrays import Floats, Mask
from gwkit.solvers.multi_start import DISTINCT

_CONTENDER = 0.15  # share of the best elastic candidate's score, above which another is grown too
_PATCH = 0.12  # sizes: a first patch's radius, and how far it grows at a time; about as far as a body stays rigid
_BEST_PAIRS = 0.4  # share of the descriptor pairs that a patch grows over, which are nearly all right
_RIGHT_ANGLE = 2**0.5  # how far a point moves, for each unit of its distance from a joint that turns so far


def contenders(found: Sequence[Candidate], count: int) -> list[ElasticCandidate]:
    """The best few distinct elastic candidates."""
    bent = sorted((each for each in found if isinstance(each, ElasticCandidate)), key=lambda each: -each.score)
    chosen: list[ElasticCandidate] = []
    for each in bent:
        differs = all(np.mean(each.separation(other) > DISTINCT) > 0.1 for other in chosen)
        if len(chosen) < count and each.score >= _CONTENDER * bent[0].score and differs:
            chosen.append(each)
    return chosen


def local_starts(surfaces: SurfacePair, transform: Floats | None) -> list[GrowthStart]:
    """The patch of descriptor pairs that agree best, and the overlap of the best rigid transform."""
    pairs = solve_locally(surfaces, surfaces.search_cost, 2 * surfaces.config.local.updates)
    fits = [] if pairs is None else _from_patches(surfaces, pairs)
    if transform is not None and (np.linalg.det(transform) < 0) == surfaces.pair.hypothesis.mirrored:
        fits.append(_from_rigid(surfaces, transform))
    distinct: list[PartialFit] = []
    for fit in sorted(fits, key=lambda fit: -fit.trusted.sum()):
        if fit.trusted.any() and not any(_agree(surfaces, fit, other) for other in distinct):
            distinct.append(fit)
    return [_start(surfaces, fit) for fit in distinct]


def _start(surfaces: SurfacePair, fit: PartialFit) -> GrowthStart:
    return GrowthStart(fit, surfaces.pair.landmark_gaps(fit.deformation.positions[surfaces.arap.nearest]))


def start_from(surfaces: SurfacePair, candidate: ElasticCandidate) -> GrowthStart:
    return GrowthStart(_from_elastic(surfaces, candidate), candidate.landmark_errors())


def _from_elastic(surfaces: SurfacePair, candidate: ElasticCandidate) -> PartialFit:
    arap, fixed, closest = surfaces.arap, surfaces.pair.fixed.surface, candidate.partner
    assert fixed is not None
    goals, known = np.zeros_like(arap.points), np.zeros(len(arap.points), dtype=bool)
    if candidate.pair.hypothesis.swapped == surfaces.pair.hypothesis.swapped:
        goals, known = fixed.points[closest[: len(goals)]], ~known
    else:
        theirs = np.flatnonzero(closest < len(goals))
        goals[closest[theirs]], known[closest[theirs]] = fixed.points[theirs], True
    deformation = arap.near(goals, known)
    for _ in surfaces.config.local.fit:
        deformation = arap.fit(deformation, goals, known.astype(float))
    return PartialFit(deformation, known & (arap.residuals(deformation, goals) < surfaces.config.local.search_radius))


def _from_rigid(surfaces: SurfacePair, transform: Floats) -> PartialFit:
    pair, arap = surfaces.pair, surfaces.arap
    if pair.hypothesis.swapped:
        transform = np.linalg.inv(transform)
    goals = apply(transform, arap.points * pair.hypothesis.flip(3) * pair.moving.unit) / pair.fixed.unit
    transform = kabsch(arap.points, goals, np.ones(len(goals)))
    gaps = KDTree(surfaces.fixed[:, :3]).query(apply(transform, arap.points))[0]
    return PartialFit(arap.rigid(transform), gaps < surfaces.spacing)


def _from_patches(surfaces: SurfacePair, pairs: LocalPairs) -> list[PartialFit]:
    """Each begins at the best-supported patch that the earlier ones have left."""
    arap, fits = surfaces.arap, []
    share = _BEST_PAIRS * (len(surfaces.fixed) / len(surfaces.moving) if surfaces.transposed else 1)
    best = pairs.kept & (pairs.support >= np.quantile(pairs.support, max(1 - share, 0)))
    left, distances = pairs.support * best, arap.distances / arap.size
    for _ in range(surfaces.config.local.view_patches if surfaces.transposed else 1):
        centre = (np.exp(-((distances / _PATCH) ** 2)) @ np.bincount(arap.cell, left)).argmax()
        patch = distances[centre, arap.cell] < _PATCH
        fits.append(_from_patch(surfaces, pairs.goals, best, best & patch))
        left = left * ~(patch | fits[-1].trusted)
    return fits


def _from_patch(surfaces: SurfacePair, goals: Floats, best: Mask, trusted: Mask) -> PartialFit:
    """From the trusted patch outwards, taking those of the best pairs that a joint between could explain."""
    arap = surfaces.arap
    if trusted.sum() < 3:
        return PartialFit(arap.rigid(np.eye(4)), np.zeros_like(trusted))
    deformation = arap.rigid(robust_kabsch(arap.points[trusted], goals[trusted]))
    trusted &= arap.residuals(deformation, goals) < surfaces.config.local.search_radius
    for _ in range(int(1 / _PATCH)):
        away = arap.nearest_trusted(trusted)[1] / arap.size
        trusted = (
            best
            & (away < _PATCH)
            & (arap.residuals(deformation, goals) < surfaces.config.local.search_radius + _RIGHT_ANGLE * away)
        )
        deformation = arap.fit(deformation, goals, trusted.astype(float))
    return PartialFit(deformation, trusted)


def _agree(surfaces: SurfacePair, first: PartialFit, second: PartialFit) -> bool:
    """Whether two fits put most of what the first trusts in the same place."""
    gaps = surfaces.arap.residuals(first.deformation, surfaces.arap.positions(second.deformation))
    return bool(np.median(gaps[first.trusted]) < DISTINCT / 2)
