"""Separate pieces of a template, such as eyes and teeth, that the other shape lacks. They move with the skin."""

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.topology import sum_by
from gwkit.geometry.transforms import apply, kabsch
from gwkit.numerics.arrays import Floats, Indices, Mask, totals
from gwkit.numerics.trees import PointTree

_SKIN = 0.25  # share of the largest piece's area, from which a piece counts as skin
_REACH = 1.5  # spacings from a partner within which the other shape is covered
_FOUND = 0.6  # share of a piece's area that must have a counterpart; a half that shows, as of a tooth, is not enough
_AROUND = 200  # points of the skin that a piece follows


def is_small(areas: Floats, largest: float) -> Mask:
    return areas < _SKIN * largest


def followers(shape: CleanShape, rest: Floats, onto: CleanShape, partner: Indices) -> Mask:
    """The points of the small pieces that find too little on the other shape which the skin does not cover."""
    if shape.faces is None or not shape.components.any():
        return np.zeros(len(rest), dtype=bool)
    piece, areas = shape.components, totals(shape.components, shape.areas)
    is_piece = is_small(areas, areas.max())
    skin, others = (np.flatnonzero((partner >= 0) & (is_piece[piece] == small)) for small in (False, True))
    if not (len(skin) and len(others)):
        return is_piece[piece] & bool(len(skin))
    spacings = np.sqrt(shape.areas * rest.var(0).sum() / shape.points.var(0).sum())

    def covered_by(points: Indices) -> Indices:
        gaps, nearest = PointTree(onto.points[partner[points]]).query(onto.points)
        return np.where(gaps < _REACH * spacings[points[nearest]], points[nearest], -1)

    under_skin, owner = covered_by(skin) >= 0, covered_by(others)
    own = ~under_skin & (owner >= 0)
    found = totals(piece[owner[own]], onto.masses[own], len(areas)) / onto.masses[under_skin].sum()
    return (is_piece & (found < _FOUND * areas / shape.areas[skin].sum()))[piece]


def carried_along(points: Floats, rest: Floats, pieces: Indices, following: Mask) -> Floats:
    """With each following piece turned, scaled and shifted as the skin around it has been."""
    skin, rows, result = np.flatnonzero(~following), np.flatnonzero(following), points.copy()
    tree, rows = PointTree(rest[skin]), rows[np.argsort(pieces[rows], kind="stable")]
    for own in np.split(rows, np.flatnonzero(np.diff(pieces[rows])) + 1):
        probes = rest[own[:: 1 + len(own) // _AROUND]]
        count = min(max(_AROUND // len(probes), 12), len(skin))  # a dozen fix a rotation, even for one probe
        around = skin[np.unique(tree.query(probes, k=[*range(1, count + 1)])[1])]
        result[own] = apply(kabsch(rest[around], points[around], np.ones(len(around)), rescale=True), rest[own])
    return result


def shifted_to(points: Floats, pieces: Indices, pins: Pulls) -> Floats:
    """With each piece moved as a whole, by the weighted mean of what its pins miss."""
    owner, count = pieces[pins.points], pieces.max() + 1
    misses = sum_by(owner, pins.weights[:, None] * (pins.goals - points[pins.points]), count)
    return points + (misses / np.maximum(totals(owner, pins.weights, count), 1)[:, None])[pieces]
