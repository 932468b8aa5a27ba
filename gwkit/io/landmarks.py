"""Landmarks by their coordinates, and where they lie on a shape."""

import os
import warnings
from typing import Any, NamedTuple

import numpy as np

from gwkit.errors import GwkitWarning, InputError
from gwkit.geometry.surface_map import closest_places
from gwkit.geometry.transforms import apply
from gwkit.io.formats.common.faults import first_few, warn_about
from gwkit.io.formats.landmarks.slicer import RAS_TO_LPS
from gwkit.io.landmark_files import load_landmarks
from gwkit.numerics.arrays import Floats, Indices, Mask, as_floats
from gwkit.numerics.carrying import Blends
from gwkit.shape import Shape

# Shares of the shape's diagonal.
_ON_SURFACE = 0.01  # within which a landmark was meant to lie on it
_OFF_SURFACE = 0.05  # for the median landmark; one placed by hand is far closer
_UNRELATED = 0.25  # beyond which the surface says nothing about where a landmark goes

_CLEARLY_CLOSER = 3.0  # times, for landmarks that fit in another frame or anatomical convention
_MISSING_CODES = 0, 1, 99, 999, 9999, 99999, 999999  # of either sign, as every coordinate
_MOST_LISTED = 8


class Landmarks(NamedTuple):
    """A row of NaN is a landmark that was not placed. `anatomical` ones are in LPS coordinates."""

    origin: str
    names: list[str]
    points: Floats
    anatomical: bool = False


class Located(NamedTuple):
    """The closest place on a shape to each landmark, with corners of -1 for a missing one.

    `offsets` lead from there to a landmark that lies clearly off the surface, such as the centre of a joint.
    """

    places: Blends
    offsets: Floats


def as_landmarks(given: Any, name: str, specimen: str = "") -> Landmarks:
    """From an array with a row for each, or a file. `specimen` chooses from a file that holds several."""
    if isinstance(given, str | os.PathLike):
        names, points, _, space = load_landmarks(given, specimen)
        found = Landmarks(os.fspath(given), names, points, space is not None)
    else:
        found = Landmarks(name, [], as_floats(given, name))
    if found.points.ndim != 2 or not np.isfinite(found.points).all(1).any():
        raise InputError(f"{found.origin}: holds no landmark; give a row of coordinates for each")
    names = found.names or [""] * len(found.points)
    return found._replace(names=[each or str(number) for number, each in enumerate(names, 1)])


def located(landmarks: Landmarks, shape: Shape) -> Located:
    points, dimension = landmarks.points, shape.points.shape[1]
    if points.shape[1] != dimension:
        cause = f"a landmark has {points.shape[1]} coordinates, and a point of {shape.name} has {dimension}"
        raise InputError(f"{landmarks.origin}: {cause}; give as many")
    diagonal = float(np.linalg.norm(np.ptp(shape.points[shape.finite], axis=0)))
    points = np.where(np.abs(points) < 1e30, points, np.nan)  # the largest float is a code too
    coded = (np.abs(points) == np.abs(points[:, :1])).all(1) & np.isin(np.abs(points[:, 0]), _MISSING_CODES)
    places, offsets = _in_shapes_space(landmarks._replace(points=points), shape, coded)
    gaps = np.linalg.norm(offsets, axis=1)
    if (gap := _typical(offsets, coded)) > _OFF_SURFACE * diagonal:
        remedy = "check the unit, and that the source's landmarks come first"
        raise InputError(f"{landmarks.origin}: the landmarks lie about {gap:.3g} off {shape.name}; {remedy}")
    # A cube's corner may well be at (1, 1, 1), so a code counts as one only off the surface.
    off = gaps > _ON_SURFACE * diagonal
    if (dropped := (coded & off) | (gaps > _UNRELATED * diagonal)).any():
        names = [landmarks.names[at] for at in np.flatnonzero(dropped)]
        listed = first_few(names, _MOST_LISTED)
        warn_about(landmarks.origin, f"taken as missing, as they do not lie on {shape.name}: {listed}")
    corners = np.where(dropped[:, None], -1, places.corners)
    return Located(places._replace(corners=corners), np.where((off & ~dropped)[:, None], offsets, 0))


def vertex_pairs(own: Landmarks, theirs: Landmarks, source: Shape, target: Shape) -> Indices:
    """The nearest vertices. Two lists with the same names pair up by name, and any others by their order."""
    if len(own.names) != len(theirs.names):
        cause = f"holds {len(theirs.names)} landmarks, but {own.origin} holds {len(own.names)}"
        raise InputError(f"{theirs.origin}: {cause}; give the same ones in both")
    first, second = located(own, source).places.nearest, located(theirs, target).places.nearest
    if len(set(own.names)) == len(own.names) and set(own.names) == set(theirs.names):
        second = second[[theirs.names.index(name) for name in own.names]]
    pairs = np.column_stack([first, second])[(first >= 0) & (second >= 0)]
    return pairs[np.sort(np.unique(pairs[:, 0], return_index=True)[1])]


def _in_shapes_space(landmarks: Landmarks, shape: Shape, coded: Mask) -> Located:
    """In the frame and convention that the shape's file declares, unless they clearly lie on it only in another."""
    points = landmarks.points * RAS_TO_LPS if landmarks.anatomical and shape.convention == "RAS" else landmarks.points
    readings = {"": points}
    if landmarks.anatomical and shape.convention is None:
        readings[f"{shape.name} is taken to be in RAS coordinates"] = points * RAS_TO_LPS
    if shape.frame and shape.frame.from_other is not None:
        for axes, each in [*readings.items()]:
            frame = f"{shape.name} is taken in {shape.frame.other} {'RAS ' * bool(axes)}coordinates"
            readings[frame] = apply(shape.frame.from_other, each)
    found = {guess: _closest(each, shape) for guess, each in readings.items()}
    gaps = {guess: _typical(each.offsets, coded) * (_CLEARLY_CLOSER if guess else 1) for guess, each in found.items()}
    if guess := min(gaps, key=gaps.__getitem__):
        reason = f"as only then do the landmarks of {landmarks.origin} lie on it"
        warnings.warn(f"{guess}, {reason}", GwkitWarning, stacklevel=2)
    return found[guess]


def _closest(points: Floats, shape: Shape) -> Located:
    places = closest_places(shape, points)
    return Located(places, points - np.einsum("nc,nci->ni", places.weights, shape.points[places.corners]))


def _typical(offsets: Floats, coded: Mask) -> float:
    gaps = np.linalg.norm(offsets, axis=1)
    placed = np.isfinite(gaps)
    return float(np.median(gaps[placed & ~coded if (placed & ~coded).any() else placed])) if placed.any() else np.inf
