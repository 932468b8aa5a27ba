"""Partial fits to grow over two surfaces: from earlier candidates, and from patches of like descriptors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.transforms import apply, kabsch, reflection, robust_kabsch
from gwkit.matching.fits.coarse_arap import PartialFit
from gwkit.matching.fits.elastic import ElasticCandidate
from gwkit.matching.fits.rigid import RigidCandidate, best_rigid
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.hypotheses.surfaces import SurfacePair, is_part, surface_pair
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.selection import PLAUSIBLE_MISFIT, Grade, grade, select
from gwkit.matching.settings import LOCAL, SELECTION, SOLVE
from gwkit.matching.solving.growing import GrownPlan
from gwkit.matching.solving.local import LocalPairs, solve_locally
from gwkit.matching.stages import Candidate, GrowthStart, PartialFitProposal
from gwkit.numerics.arrays import Floats, Mask
from gwkit.solvers.multi_start import DISTINCT

_FIRST_GROWN = 2  # elastic candidates: a match and its rival, such as front for back
_CONTENDER = 2.0  # times the best elastic candidate's misfit, within which another is grown too
_PATCH = 0.12  # sizes: a first patch's radius, and how far it grows at a time; about as far as a body stays rigid
_BEST_PAIRS = 0.4  # share of the descriptor pairs that a patch grows over, which are nearly all right
_RIGHT_ANGLE = 2**0.5  # how far a point moves, for each unit of its distance from a joint that turns so far


@dataclass(frozen=True)
class EarlierFits:
    """Of the best few distinct elastic candidates, those that have not been grown yet."""

    thorough: bool = False

    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[PartialFitProposal]:
        if self.thorough and found and select(found).is_beyond_anchors:
            return
        count = SOLVE.finalists if self.thorough else _FIRST_GROWN
        used = [each.plan.start.origin for each in found if isinstance(each.plan, GrownPlan)]
        bent = sorted((each for each in found if isinstance(each, ElasticCandidate)), key=lambda each: each.misfit)
        chosen: list[ElasticCandidate] = []
        for each in bent:
            differs = all(np.mean(each.separation(other) > DISTINCT) > 0.1 for other in chosen)
            if len(chosen) < count and each.misfit <= _CONTENDER * bent[0].misfit and differs:
                chosen.append(each)
        chosen = [each for each in chosen if each not in used]
        for hypothesis in dict.fromkeys(each.hypothesis for each in chosen):
            if _may_bend(pair, found) and (surfaces := surface_pair(pair, hypothesis)):
                own = [each for each in chosen if each.hypothesis is hypothesis]
                yield PartialFitProposal(surfaces, [_start_from(surfaces, each, bent[0]) for each in own])


@dataclass(frozen=True)
class LocalPatches:
    """The patch of descriptor pairs that agree best, and the overlap of the best rigid transform."""

    hypotheses: Callable[[PreparedPair], list[ScaleHypothesis]]

    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[PartialFitProposal]:
        if grade(found) >= Grade.CONVINCING and not _fits_easily(select(found)):
            return
        for hypothesis in self.hypotheses(pair) if _may_bend(pair, found) else []:
            if (surfaces := surface_pair(pair, hypothesis)) is None:
                continue
            pairs, rigid = solve_locally(surfaces, surfaces.unlike, 2 * LOCAL.updates), best_rigid(found)
            fits = [] if pairs is None else _from_patches(surfaces, pairs)
            if rigid is not None and rigid.mirrored == hypothesis.mirrored:
                fits.append(_from_rigid(surfaces, rigid))
            distinct: list[PartialFit] = []
            for fit in sorted(fits, key=lambda fit: -fit.trusted.sum()):
                if fit.trusted.any() and not any(_agree(surfaces, fit, other) for other in distinct):
                    distinct.append(fit)
            yield PartialFitProposal(surfaces, [_start(surfaces, fit) for fit in distinct])


def _fits_easily(candidate: Candidate) -> bool:
    """Two parts can be forced over each other convincingly, and one view fits a body from in front or behind."""
    if not isinstance(plan := candidate.plan, GrownPlan):
        return isinstance(candidate.hypothesis, ScaleHypothesis) and candidate.hypothesis.both_open
    return plan.surfaces.hypothesis.both_open or plan.surfaces.transposed is not None


def _may_bend(pair: PreparedPair, found: Sequence[Candidate]) -> bool:
    """Two scans of a scene that fit rigidly would fit better still if they could bend, and wrongly."""
    rigid, task = best_rigid(found), pair.task
    if task.options.rigid or pair.metric != "geodesic" or any(shape.surface is None for shape in pair.sampled):
        return False
    if rigid is None or rigid.misfit > PLAUSIBLE_MISFIT or task.meshes:
        return True
    meshes = task.source.faces is not None, task.target.faces is not None
    return not all(map(is_part, pair.sampled, meshes))


def _start(surfaces: SurfacePair, fit: PartialFit) -> GrowthStart:
    return GrowthStart(fit, surfaces.hypothesis.landmark_gaps(fit.deformation.positions[surfaces.arap.nearest]))


def _start_from(surfaces: SurfacePair, candidate: ElasticCandidate, best: ElasticCandidate) -> GrowthStart:
    """Where no elastic candidate is plausible, geodesics have failed and their misfits tell nothing."""
    handicap = (
        (candidate.misfit / best.misfit) ** SELECTION.inherited_misfit if best.misfit <= PLAUSIBLE_MISFIT else 1.0
    )
    return GrowthStart(_from_elastic(surfaces, candidate), candidate.landmark_errors(), handicap, candidate)


def _from_elastic(surfaces: SurfacePair, candidate: ElasticCandidate) -> PartialFit:
    arap, fixed, closest = surfaces.arap, surfaces.hypothesis.fixed.surface, candidate.partner
    assert fixed is not None
    goals, known = np.zeros_like(arap.points), np.zeros(len(arap.points), dtype=bool)
    if candidate.hypothesis.swapped == surfaces.hypothesis.swapped:
        goals, known = fixed.points[closest[: len(goals)]], ~known
    else:
        theirs = np.flatnonzero(closest < len(goals))
        goals[closest[theirs]], known[closest[theirs]] = fixed.points[theirs], True
    deformation = arap.near(goals, known)
    for _ in LOCAL.fit:
        deformation = arap.fit(deformation, goals, known.astype(float))
    return PartialFit(deformation, known & (arap.residuals(deformation, goals) < LOCAL.search_radius))


def _from_rigid(surfaces: SurfacePair, candidate: RigidCandidate) -> PartialFit:
    hypothesis, arap = surfaces.hypothesis, surfaces.arap
    transform: Floats = candidate.hypothesis.from_source(candidate.transform) @ candidate.hypothesis.before
    if hypothesis.swapped:
        transform = np.linalg.inv(transform)
    flip = reflection(3) if hypothesis.mirrored else 1.0
    goals = apply(transform, arap.points * flip * hypothesis.moving.unit) / hypothesis.fixed.unit
    transform = kabsch(arap.points, goals, np.ones(len(goals)))
    gaps = KDTree(surfaces.fixed[:, :3]).query(apply(transform, arap.points))[0]
    return PartialFit(arap.rigid(transform), gaps < surfaces.spacing)


def _from_patches(surfaces: SurfacePair, pairs: LocalPairs) -> list[PartialFit]:
    """Each begins at the best-supported patch that the earlier ones have left."""
    arap, fits = surfaces.arap, []
    share = _BEST_PAIRS * (len(surfaces.fixed) / len(surfaces.moving) if surfaces.transposed else 1)
    best = pairs.kept & (pairs.support >= np.quantile(pairs.support, max(1 - share, 0)))
    left, distances = pairs.support * best, arap.distances / arap.size
    for _ in range(LOCAL.view_patches if surfaces.transposed else 1):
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
    trusted &= arap.residuals(deformation, goals) < LOCAL.search_radius
    for _ in range(int(1 / _PATCH)):
        away = arap.nearest_trusted(trusted)[1] / arap.size
        trusted = (
            best & (away < _PATCH) & (arap.residuals(deformation, goals) < LOCAL.search_radius + _RIGHT_ANGLE * away)
        )
        deformation = arap.fit(deformation, goals, trusted.astype(float))
    return PartialFit(deformation, trusted)


def _agree(surfaces: SurfacePair, first: PartialFit, second: PartialFit) -> bool:
    """Whether two fits put most of what the first trusts in the same place."""
    gaps = surfaces.arap.residuals(first.deformation, surfaces.arap.positions(second.deformation))
    return bool(np.median(gaps[first.trusted]) < DISTINCT / 2)
