"""A part at the same proportions, where the best match stretches a broken shape over a longer one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.caps import without_caps
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.icp import icp
from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.transforms import apply, best_rotations, homogeneous, scale_of
from gwkit.matching.candidate import Candidate
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.nonrigid import seeds
from gwkit.matching.nonrigid.coverage import coverages
from gwkit.matching.nonrigid.elastic import grown_from
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.nonrigid.surfaces import surface_pair
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.search import Search
from gwkit.numerics.arrays import Floats

_POINTS = 200  # of the part, which fix the seven numbers of a similarity
_REACH = np.geomspace(0.2, 0.06, 10)  # sizes from which ICP draws points in, at each step
_ON_WHOLE = 0.7  # share of a part that is no cap
_ALIKE = 0.02  # sizes within which that share lies on another individual. Two poses differ by more
_SMALLER = 0.85  # scale of a second start, since a match may also have blown the part up


class _Laid(NamedTuple):
    """A similarity from a part to a whole; the gap that it leaves, and the share of the whole that is left bare."""

    gap: float
    bare: float
    transform: Floats


def same_proportions(search: Search) -> list[Candidate]:
    """Either shape may be the part, and its break may be open or capped."""
    best = search.of_kind(SurfaceCandidate)[0]
    (moving, fixed), bent = best.pair.surfaces, best.deformation.positions
    there, back = _laid(moving, fixed, moving.points, bent), _laid(fixed, moving, bent, moving.points)
    laid = min(there, back._replace(transform=np.linalg.inv(back.transform)), key=lambda each: each.gap)
    if laid.gap > _ALIKE or laid.bare < 1 - search.config.hypotheses.same_area:
        return []
    transform = _between_shapes(best.pair, laid.transform)
    found = _grown(search.prepared, transform)
    if found and (opened := _opened(found[0])):
        found = _grown(opened, transform)
    return [replace(each, as_whole=best.disproportion) for each in found if _ends_at_break(each)]


def _laid(part: DeformationGraph, whole: DeformationGraph, points: Floats, goals: Floats) -> _Laid:
    """Those pairs have stretched the part along one axis, and show the scale across it. It starts from either end."""
    centre, goal, tree = points.mean(0), goals.mean(0), KDTree(whole.points)
    linear = np.linalg.lstsq(points - centre, goals - goal, rcond=None)[0].T
    axes, stretches, _ = np.linalg.svd(linear)
    linear = best_rotations(linear) * np.sqrt(stretches[1] * stretches[2])
    along, reached = (points - centre) @ linear.T @ axes[:, 0], (goals - goal) @ axes[:, 0]
    starts = [
        homogeneous(size * linear, goal + (end(reached) - size * end(along)) * axes[:, 0] - size * linear @ centre)
        for size in (1, _SMALLER)
        for end in (np.min, np.max)
    ]

    def lookup(here: Floats, within: float) -> tuple[Floats, Floats]:
        closest, found = closest_points(tree, here, within)
        return closest, whole.normals[found]

    transforms = icp(np.array(starts), part.points[:_POINTS], lookup, _REACH, to_plane=True, rescale=True)
    lengths, closest = tree.query(here := apply(transforms, part.points[:_POINTS]))
    across = np.abs(((whole.points[closest] - here) * whole.normals[closest]).sum(-1))
    areas = part.areas.sum() * np.array([*map(scale_of, transforms)]) ** 2
    gaps = np.quantile(np.maximum(across, lengths - whole.spacing), _ON_WHOLE, axis=-1) / np.sqrt(areas)
    away = KDTree(apply(transforms[gaps.argmin()], part.points)).query(whole.points[: 2 * _POINTS])[0]
    return _Laid(gaps.min(), float(np.mean(away > 2 * _ALIKE)), transforms[gaps.argmin()])


def _between_shapes(pair: NonRigidPair, transform: Floats) -> Floats:
    """From the cleaned source to the cleaned target, for one from the pair's moving shape to its fixed one."""
    transform = homogeneous(transform[:3, :3] / pair.moving.unit * pair.fixed.unit, transform[:3, 3] * pair.fixed.unit)
    return (np.linalg.inv(transform) if pair.hypothesis.swapped else transform) * np.append(pair.hypothesis.flip(3), 1)


def _grown(prepared: PreparedPair, transform: Floats) -> list[SurfaceCandidate]:
    (source, target), scale = prepared.sampled, scale_of(transform)
    hypothesis = Hypothesis(scale, bool(np.linalg.det(transform) < 0), source.area * scale**2 > target.area)
    surfaces = surface_pair(NonRigidPair.of(prepared, hypothesis))
    return grown_from(surfaces, seeds.from_rigid(surfaces, transform), may_cover=False) if surfaces else []


def _opened(found: SurfaceCandidate) -> PreparedPair | None:
    """Without caps, if there are any. The fit has taken out how individuals differ, which would look like some."""
    pair, (moving, fixed), (positions, rotations) = found.pair, found.pair.surfaces, found.deformation
    closest = KDTree(positions).query(fixed.points)[1]
    points, turns = Deformation(moving.points, rotations.swapaxes(1, 2)).carried(positions, fixed.points, closest)
    others = pair.hypothesis.in_order(
        replace(fixed, points=points, normals=rotated(fixed.normals, turns)),
        replace(moving, points=positions, normals=rotated(moving.normals, rotations)),
    )
    others = others[0].mirrored() if found.mirrored else others[0], others[1]
    shapes = pair.task.source, pair.task.target
    opened = [
        without_caps(shape, other.scaled(side.unit))
        for shape, other, side in zip(shapes, others, pair.sides, strict=True)
    ]
    source, target = (
        before if new is shape else PreparedShape(new)
        for new, shape, before in zip(opened, shapes, pair.prepared.sides, strict=True)
    )
    if (source, target) == pair.prepared.sides:
        return None
    return PreparedPair(replace(pair.prepared.task, source=source.cleaned, target=target.cleaned), (source, target))


def _ends_at_break(found: SurfaceCandidate) -> bool:
    """A shorter whole fits along a longer one too, but what it leaves uncovered begins at no boundary."""
    uncovered, lost = coverages(found.pair, found.deformation.positions)[1]
    return bool(lost.sum() > uncovered.sum() / 2)
