"""A broken part, where the best match stretches it over the whole or gives its cap partners."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.geometry.caps import without_caps
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.icp import icp
from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.transforms import apply, best_rotations, homogeneous, scale_of
from gwkit.matching.candidate import Candidate, all_refined
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.nonrigid import seeds
from gwkit.matching.nonrigid.coverage import coverages
from gwkit.matching.nonrigid.elastic import grown_from
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.pair import NonRigidPair, is_open
from gwkit.matching.nonrigid.surfaces import surface_pair
from gwkit.matching.nonrigid.trust import settled
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.proposers.nonrigid import by_anchors
from gwkit.matching.proposers.nonrigid_scales import differ, tiers
from gwkit.matching.search import Search
from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree

_POINTS = 200  # of the part, which fix the seven numbers of a similarity
_REACH = np.geomspace(0.2, 0.06, 10)  # sizes from which ICP draws points in, at each step
_ON_WHOLE = 0.7  # share of a part that is no cap
_ALIKE = 0.02  # sizes within which that share lies on another individual. Two poses differ by more
_ALL = 0.98  # share of a part that the fit lays on the whole, at least
_LOST = 1.25  # stretch, beyond which a match may also have the part end for end, or twisted


class _Laid(NamedTuple):
    """A similarity from a part to a whole; the gap that it leaves, and the share of the whole that is left bare."""

    gap: float
    bare: float
    transform: Floats


def same_proportions(search: Search) -> list[Candidate]:
    """Either shape may be the part, and its break may be open or capped."""
    best = search.of_kind(SurfaceCandidate)[0]
    (moving, fixed), bent = best.pair.surfaces, best.deformation.positions
    rescale = best.task.options.scale is None
    there, back = _laid(moving, fixed, moving.points, bent, rescale), _laid(fixed, moving, bent, moving.points, rescale)
    laid = min(there, back._replace(transform=np.linalg.inv(back.transform)), key=lambda each: each.gap)
    if laid.gap > _ALIKE or laid.bare < 1 - search.config.hypotheses.same_area:
        return []
    transform = _between_shapes(best.pair, laid.transform)
    found = _grown(search.prepared, transform)
    if found and (opened := _opened(found[0].pair, found[0].deformation, part_moves=True, may_be_blunt=True)):
        found = _grown(opened, transform)
    return [replace(each, as_whole=best.disproportion) for each in found if _ends_at_break(each)]


def past_caps(search: Search) -> list[Candidate]:
    """In another pose no similarity shows a cap. The best match's own pairs do, as they leave it inside the whole."""
    best = search.of_kind(SurfaceCandidate)[0]
    (source, target), surfaces, pairs = best.pair.prepared.sampled, best.surfaces, best.pairs
    scale = best.task.options.scale or best.fitted_scale
    same_size = (target.area / source.area) ** 0.5
    hypothesis = Hypothesis(scale, best.mirrored, scale > same_size)
    if not differ(scale, same_size, search.config) or is_open(hypothesis.in_order(source, target)[0], search.config):
        return []
    fit = surfaces.graph.carried(settled(surfaces, pairs))
    part_moves = hypothesis.swapped == best.pair.hypothesis.swapped
    if not (opened := _opened(best.pair, fit, part_moves=part_moves, may_be_blunt=False)):
        return []
    tried = [hypothesis, *(each for each in tiers(opened).likeliest if each.mirrored == best.mirrored)]
    rough = max(by_anchors(Search(opened), tried, (1,)), key=lambda each: each.utility)
    return [each for each in all_refined([rough]) if isinstance(each, SurfaceCandidate) and _ends_at_break(each)]


def _laid(part: DeformationGraph, whole: DeformationGraph, points: Floats, goals: Floats, rescale: bool) -> _Laid:
    """By ICP, from a match that takes those points of the part to those goals."""
    tree = PointTree(whole.points)

    def lookup(here: Floats, within: float) -> tuple[Floats, Floats]:
        closest, found = closest_points(tree, here, within)
        return closest, whole.normals[found]

    transforms = icp(_starts(points, goals, rescale), part.points[:_POINTS], lookup, _REACH, True, rescale)
    lengths, closest = tree.query(here := apply(transforms, part.points[:_POINTS]))
    across = np.abs(((whole.points[closest] - here) * whole.normals[closest]).sum(-1))
    areas = part.areas.sum() * np.array([*map(scale_of, transforms)]) ** 2
    gaps = np.quantile(np.maximum(across, lengths - whole.spacing), _ON_WHOLE, axis=-1) / np.sqrt(areas)
    away = PointTree(apply(transforms[gaps.argmin()], part.points)).query(whole.points[: 2 * _POINTS])[0]
    return _Laid(gaps.min(), float(np.mean(away > 2 * _ALIKE)), transforms[gaps.argmin()])


def _starts(points: Floats, goals: Floats, rescale: bool) -> Floats:
    """The match has stretched the part along one axis, and shows the scale across it. It may lie at either end."""
    centre, goal = points.mean(0), goals.mean(0)
    linear = np.linalg.lstsq(points - centre, goals - goal, rcond=None)[0].T
    axes, stretches, _ = np.linalg.svd(linear)
    axis, rotation, scale = axes[:, 0], best_rotations(linear), np.sqrt(stretches[1] * stretches[2]) if rescale else 1.0
    turned = axes @ Rotation.create_group("D4", "X").as_matrix()[1:] @ axes.T @ rotation
    tried = scale * np.array([rotation, *(turned if stretches[0] > _LOST * stretches[1] else ())])

    def at_end(linear: Floats, end: Callable[[Floats], float]) -> Floats:
        shift = end((goals - goal) @ axis) - end((points - centre) @ linear.T @ axis)
        return homogeneous(linear, goal + shift * axis - linear @ centre)

    return np.array([at_end(each, end) for each in tried for end in (np.min, np.max)])


def _between_shapes(pair: NonRigidPair, transform: Floats) -> Floats:
    """From the cleaned source to the cleaned target, for one from the pair's moving shape to its fixed one."""
    transform = homogeneous(transform[:3, :3] / pair.moving.unit * pair.fixed.unit, transform[:3, 3] * pair.fixed.unit)
    return (np.linalg.inv(transform) if pair.hypothesis.swapped else transform) * np.append(pair.hypothesis.flip(3), 1)


def _grown(prepared: PreparedPair, transform: Floats) -> list[SurfaceCandidate]:
    (source, target), scale = prepared.sampled, scale_of(transform)
    hypothesis = Hypothesis(scale, bool(np.linalg.det(transform) < 0), source.area * scale**2 > target.area)
    surfaces = surface_pair(NonRigidPair.of(prepared, hypothesis))
    return grown_from(surfaces, seeds.from_rigid(surfaces, transform), may_cover=False) if surfaces else []


def _opened(
    pair: NonRigidPair, deformation: Deformation, *, part_moves: bool, may_be_blunt: bool
) -> PreparedPair | None:
    """Without the part's caps, if any. The fit has taken out the pose and the build, which would pass for one."""
    (moving, fixed), (positions, rotations), hypothesis = pair.surfaces, deformation, pair.hypothesis
    if part_moves:
        closest = PointTree(positions).query(fixed.points)[1]
        unbending = Deformation(moving.points, rotations.swapaxes(1, 2))
        positions, rotations = unbending.carried(positions, fixed.points, closest)
    whole, unit = (fixed, pair.moving.unit) if part_moves else (moving, pair.fixed.unit)
    whole = replace(whole, points=positions, normals=rotated(whole.normals, rotations)).scaled(unit)
    is_source = part_moves != hypothesis.swapped
    part = pair.task.source if is_source else pair.task.target
    whole = whole.mirrored() if hypothesis.mirrored and is_source else whole
    if (opened := without_caps(part, whole, may_be_blunt=may_be_blunt)) is part:
        return None
    source, target = pair.prepared.sides
    source, target = (PreparedShape(opened), target) if is_source else (source, PreparedShape(opened))
    return PreparedPair(replace(pair.prepared.task, source=source.cleaned, target=target.cleaned), (source, target))


def _ends_at_break(found: SurfaceCandidate) -> bool:
    """A shorter whole fits along a longer one too; but its end does not, or what is left begins at no boundary."""
    uncovered, lost = coverages(found.pair, found.deformation.positions)[1]
    return bool(found.evidence.overlap[0] > _ALL and lost.sum() > uncovered.sum() / 2)
