"""Small separate pieces that both meshes have, such as eyes and teeth. No path on the surface leads to them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # loads its optimisers only when there are pieces
from scipy.spatial.distance import cdist

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.pieces import carried_along, is_small
from gwkit.geometry.transforms import reflection
from gwkit.matching.config import PieceConfig
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices, Mask, totals
from gwkit.numerics.trees import PointTree
from gwkit.results import Match

_FEWEST_ON_SKIN = 20  # matched points, by which the pieces are carried


class _Pieces(NamedTuple):
    """The points of each, its centre, and their root mean square distance from that."""

    rows: list[Indices]
    centres: Floats
    radii: Floats

    @classmethod
    def of(cls, shape: CleanShape, points: Floats, config: PieceConfig) -> "_Pieces":
        areas, order = totals(shape.components, shape.areas), np.argsort(shape.components, kind="stable")
        every = np.split(order, np.cumsum(np.bincount(shape.components))[:-1])
        largest = [at for at in np.argsort(-areas) if areas[at] and is_small(areas[at], areas.max())][: config.most]
        rows = [every[at] for at in largest]
        centres = np.array([np.average(points[own], 0, shape.areas[own]) for own in rows])
        squares = [
            np.average(((points[own] - centre) ** 2).sum(1), 0, shape.areas[own])
            for own, centre in zip(rows, centres, strict=True)
        ]
        return cls(rows, centres, np.sqrt(squares) + np.finfo(float).tiny)


def with_pieces_paired(found: Match, task: Task) -> Match:
    """Each piece moves as the skin around it does, and takes the like piece that it finds there."""
    source, target, config = task.source, task.target, task.config.pieces
    if found.transform is not None or task.precomputed or not task.meshes or task.options.mass is not None:
        return found
    small, theirs_small, before = *map(_on_small_pieces, (source, target)), found.target_index[source.original]
    partner = np.where(before >= 0, target.new_index[before], -1)
    skin = (partner >= 0) & ~small & ~theirs_small[partner]
    if not (small.any() and theirs_small.any()) or skin.sum() < _FEWEST_ON_SKIN:
        return found
    carried, used = target.points[partner], skin | small
    rest = source.points * (reflection(3) if found.settings["mirrored"] else 1.0)
    carried[used] = carried_along(carried[used], rest[used], source.components[used], small[used])
    own, theirs = _Pieces.of(source, carried, config), _Pieces.of(target, target.points, config)
    likeness, taken = np.zeros(len(partner)), np.zeros(len(target.points), bool)
    for one, other in _twins(own, theirs, config.slack * np.sqrt(target.areas.sum()), config):
        rows, columns = own.rows[one], theirs.rows[other]
        if np.average(np.isin(partner[rows], columns), 0, source.areas[rows]) > config.found:
            continue
        arms = (carried[rows] - own.centres[one]) * (theirs.radii[other] / own.radii[one])
        goals = target.points[columns] - theirs.centres[other]
        (gaps, nearest), back = PointTree(goals).query(arms), PointTree(arms).query(goals)[0]
        # From the coarser piece to the finer, as the other way measures the spacing.
        if (gap := min(gaps.mean(), back.mean()) / theirs.radii[other]) < config.unlike:
            partner[rows], likeness[rows], taken[columns] = columns[nearest], 1 - (gap / config.unlike) ** 2, True
    if (strayed := ~small & (partner >= 0) & taken[partner]).any():
        free = np.flatnonzero(~theirs_small)
        partner[strayed] = free[PointTree(target.points[free]).query(target.points[partner[strayed]])[1]]
    point, on_skin = source.new_index, source.original[skin]
    changed = (point >= 0) & (strayed | (likeness > 0))[point] & ~np.isin(np.arange(len(point)), task.known[:, 0])
    paired = changed & small[point]
    return replace(
        found,
        target_index=np.where(changed, target.original[partner[point]], found.target_index),
        confidence=np.where(paired, likeness[point] * np.median(found.confidence[on_skin]), found.confidence),
        distortion=np.where(paired, np.median(found.distortion[on_skin]), found.distortion),
    )


def _on_small_pieces(shape: CleanShape) -> Mask:
    areas = totals(shape.components, shape.areas)
    return is_small(areas, areas.max())[shape.components]


def _twins(own: _Pieces, theirs: _Pieces, slack: float, config: PieceConfig) -> list[tuple[int, int]]:
    """Squared costs keep a row of teeth in order, even if all of it is carried a little to one side."""
    if not (own.rows and theirs.rows):
        return []
    apart = cdist(own.centres, theirs.centres) / (slack + own.radii[:, None] + theirs.radii)
    unequal = np.log(own.radii[:, None] / theirs.radii) / np.log(config.size_ratio)
    costs = np.minimum(apart**2 + unequal**2, 1)
    pairs = zip(*scipy.optimize.linear_sum_assignment(costs), strict=True)
    return [(one, other) for one, other in pairs if costs[one, other] < 1]
