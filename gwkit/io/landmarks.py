"""Landmarks by their coordinates, and where they lie on a shape."""

import os
import warnings
from typing import Any, NamedTuple

import numpy as np

from gwkit.errors import GwkitWarning, InputError
from gwkit.geometry.surface_map import closest_places
from gwkit.io.formats.landmarks.slicer import RAS_TO_LPS, read_fiducials, read_markups
from gwkit.io.formats.tables.reader import point_rows, read_point_table
from gwkit.io.formats.tables.table import TextTable
from gwkit.io.shapes import read_file
from gwkit.numerics.arrays import Floats, Indices, as_floats
from gwkit.numerics.carrying import Blends
from gwkit.shape import Shape

_OFF_SURFACE = 0.05  # share of the diagonal, for the median landmark; one placed by hand is far closer
_CLEARLY_CLOSER = 3.0  # times, for landmarks that fit in the other anatomical convention


class Landmarks(NamedTuple):
    """A row of NaN is a landmark that was not placed. `anatomical` ones are in LPS coordinates."""

    origin: str
    names: list[str]
    points: Floats
    anatomical: bool = False


def as_landmarks(given: Any, name: str) -> Landmarks:
    """From an array with a row for each, a table of x, y and z, or 3D Slicer's `.mrk.json` or `.fcsv`."""
    if isinstance(given, str | os.PathLike):
        found = read_file(given, _READERS)
    else:
        found = Landmarks(name, [], as_floats(given, name))
    if found.points.ndim != 2 or not np.isfinite(found.points).all(1).any():
        raise InputError(f"{found.origin}: holds no landmark; give a row of coordinates for each")
    names = found.names or [""] * len(found.points)
    return found._replace(names=[each or str(number) for number, each in enumerate(names, 1)])


def located(landmarks: Landmarks, shape: Shape) -> Blends:
    """The closest place on the shape to each landmark; corners of -1 for one that was not placed."""
    points, dimension = landmarks.points, shape.points.shape[1]
    if points.shape[1] != dimension:
        cause = f"a landmark has {points.shape[1]} coordinates, and a point of {shape.name} has {dimension}"
        raise InputError(f"{landmarks.origin}: {cause}; give as many")
    places, gap = _closest(points, shape)
    if landmarks.anatomical and (turned := _closest(points * RAS_TO_LPS, shape))[1] * _CLEARLY_CLOSER < gap:
        places, gap = turned
        warnings.warn(f"{shape.name} is taken to be in RAS coordinates, as only then do the landmarks of "
                      f"{landmarks.origin} lie on it", GwkitWarning, stacklevel=2)  # fmt: skip
    if gap > _OFF_SURFACE * np.linalg.norm(np.ptp(shape.points[shape.finite], axis=0)):
        remedy = "check the unit, and that the source's landmarks come first"
        raise InputError(f"{landmarks.origin}: the landmarks lie about {gap:.3g} off {shape.name}; {remedy}")
    return places


def vertex_pairs(own: Landmarks, theirs: Landmarks, source: Shape, target: Shape) -> Indices:
    """The nearest vertices. Two lists with the same names pair up by name, and any others by their order."""
    if len(own.names) != len(theirs.names):
        cause = f"holds {len(theirs.names)} landmarks, but {own.origin} holds {len(own.names)}"
        raise InputError(f"{theirs.origin}: {cause}; give the same ones in both")
    first, second = located(own, source).nearest, located(theirs, target).nearest
    if len(set(own.names)) == len(own.names) and set(own.names) == set(theirs.names):
        second = second[[theirs.names.index(name) for name in own.names]]
    pairs = np.column_stack([first, second])[(first >= 0) & (second >= 0)]
    return pairs[np.sort(np.unique(pairs[:, 0], return_index=True)[1])]


def _closest(points: Floats, shape: Shape) -> tuple[Blends, float]:
    places, placed = closest_places(shape, points), np.isfinite(points).all(1)
    found = np.einsum("nc,nci->ni", places.weights, shape.points[places.corners])
    return places, float(np.median(np.linalg.norm(found - points, axis=1)[placed]))


def _from_table(data: bytes, name: str) -> Landmarks:
    table = point_rows(data, name)
    for axes, signs in ("lps", 1.0), ("ras", RAS_TO_LPS):  # as Slicer heads a table
        if columns := table.named(*axes):
            return Landmarks(name, _names(table), signs * table.numbers(columns), True)
    return Landmarks(name, _names(table), read_point_table(data, name).points)


def _names(table: TextTable) -> list[str]:
    columns = table.named("labels?|names?|landmarks?") or ([] if 0 in table.numeric else [0])
    rows = (table.dialect.cells(line) for line in table.rows.each())
    names = [b"".join(row[at] for at in columns if at < len(row)) for row in rows]
    try:
        return [name.decode() for name in names]
    except UnicodeDecodeError:  # what a spreadsheet saves on Windows
        return [name.decode("cp1252", errors="replace") for name in names]


_READERS = {
    ".fcsv": lambda data, name: Landmarks(name, *read_fiducials(data), True),
    ".json": lambda data, name: Landmarks(name, *read_markups(data), True),
    **dict.fromkeys((".asc", ".csv", ".pts", ".tsv", ".txt", ".xyz"), _from_table),
}
