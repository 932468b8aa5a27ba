"""Pairs of a source and a target vertex: landmarks, saved partners and ground truth."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.errors import InputError
from gwkit.io.formats.common.faults import FormatFault, PathLike, file_error
from gwkit.io.formats.common.records import Locator
from gwkit.io.formats.common.signatures import mislabelling
from gwkit.io.formats.tables.table import TextTable, read_table
from gwkit.io.landmark_files import holds_landmarks
from gwkit.io.landmarks import as_landmarks, vertex_pairs
from gwkit.io.matches import load_match
from gwkit.numerics.arrays import Floats, Indices, as_floats
from gwkit.results import Match
from gwkit.shape import Shape

_NUMBERING = r"(?: ?(?:vertex|vertices|point|index|idx|id|number|no|v|i))*"
_SOURCE, _TARGET = (f"{_NUMBERING} ?(?:{side}){_NUMBERING}" for side in ("sources?|src|from", "targets?|tgt|dst|to"))


def as_pairs(given: Any, source: Shape, target: Shape, name: str, *, repeats: bool = False) -> Indices:
    """Checked (source, target) vertex numbers, from 0, with target -1 for no partner.

    Args:
        given: a (k, 2) array, one partner for each source vertex, a Match, or a file that holds one of these.
        name: what messages call an array.
        repeats: keep every row, and let a source vertex have several partners, as sampled ground truth does.
    """
    if not isinstance(given, str | os.PathLike):
        try:
            rows = _match_rows(given, source, target) if isinstance(given, Match) else _array_rows(given, source, name)
            return _checked(rows, source, target, "row {}".format, repeats)
        except FormatFault as fault:
            raise InputError(f"{name}: {fault}") from None
    if _is_vts(given):
        return _vts_pairs([given], source, target)
    with _blaming(given):
        if Path(given).suffix.lower() == ".npz":
            return _match_rows(load_match(given), source, target)
        table = _table(given)
        return _checked(_table_rows(table, source), source, target, table.place, repeats)


def as_known_pairs(given: Any, source: Shape, target: Shape) -> Indices:
    """Landmarks: whatever `as_pairs` takes; coordinates for each shape in turn; or rows with those of both."""
    if isinstance(given, list | tuple) and given and all(map(_is_point_list, given)):
        if len(given) > 2:
            raise InputError("landmarks: give one file of pairs, or two of points: the source's, then the target's")
        if len(given) == 2:
            own, theirs = (
                as_landmarks(each, "landmarks", on.name) for each, on in zip(given, (source, target), strict=True)
            )
            return vertex_pairs(own, theirs, source, target)
        given = given[0]
    split, name = source.points.shape[1], os.fspath(given) if isinstance(given, str | os.PathLike) else "landmarks"
    if (rows := _coordinate_rows(given, split + target.points.shape[1], source)) is None:
        return as_pairs(given, source, target, "landmarks")
    own, theirs = (as_landmarks(part, name) for part in np.hsplit(rows, [split]))
    return vertex_pairs(own, theirs, source, target)


def _is_point_list(given: Any) -> bool:
    """A file or a table, unlike one pair of vertex numbers."""
    if isinstance(given, list | tuple):
        return bool(given) and isinstance(given[0], list | tuple | np.ndarray)
    return isinstance(given, str | os.PathLike) or getattr(given, "ndim", 0) == 2


def _coordinate_rows(given: Any, width: int, source: Shape) -> Floats | None:
    """None for vertex numbers. Those are whole, and two of them make a row."""
    if isinstance(given, Match) or width <= 2:
        return None
    if not isinstance(given, str | os.PathLike):
        rows = as_floats(given, "landmarks")
        return rows if rows.shape[1:] == (width,) else None
    one_shape = "holds the points of one shape; give the source's landmarks and then the target's, as two files"
    if holds_landmarks(Path(given)):
        raise file_error(given, one_shape)
    if Path(given).suffix.lower() in (".npz", ".vts"):
        return None
    with _blaming(given):
        table = _table(given)
        if table.named(_SOURCE, _TARGET) or len(table.numeric) < 3:
            return None
        if table.named(*"xyz"[: source.points.shape[1]]) and len(table.numeric) < width:
            raise file_error(given, one_shape)
        if len(table.numeric) != width:
            return None
        rows = table.numbers(table.numeric)
    numbered = (rows[:, :2] == np.round(rows[:, :2])).all() and (rows[:, 2:] >= 0).all() and (rows[:, 2:] <= 1).all()
    return None if numbered else rows  # vertex numbers may be followed by confidences


def as_truth(given: Any, source: Shape, target: Shape) -> Indices:
    """True pairs from whatever `as_pairs` takes, or from a `.vts` file for each shape."""
    if isinstance(given, list | tuple) and given and all(isinstance(each, str | os.PathLike) for each in given):
        if len(given) == 2 and all(map(_is_vts, given)):
            return _vts_pairs(list(given), source, target)
        if len(given) > 1:
            raise InputError("truth: give one file of pairs, or two .vts files: the source's, then the target's")
        given = given[0]
    return as_pairs(given, source, target, "truth", repeats=True)


def _is_vts(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".vts"


@contextmanager
def _blaming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except FormatFault as fault:
        raise file_error(path, str(fault)) from None


def _table(path: PathLike) -> TextTable:
    if Path(path).suffix.lower() in {".obj", ".off", ".ply"}:
        raise file_error(path, "this is a shape; give a table of vertex numbers")
    try:
        data = Path(path).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a possible file name"
        raise file_error(path, f"cannot be read ({reason}); check the path") from None
    if data.startswith(b"PK\3\4"):
        raise file_error(path, "this is a workbook or an archive; save the table as CSV")
    try:
        return read_table(data)
    except FormatFault as fault:
        raise mislabelling(data, ".text") or fault from None


def _match_rows(match: Match, source: Shape, target: Shape) -> Indices:
    if (len(match.source), len(match.target)) != (len(source), len(target)):
        cause = f"they have {len(match.source)} and {len(match.target)} vertices, not {len(source)} and {len(target)}"
        raise FormatFault("the match is between other shapes", cause, "give one of the same source and target")
    return np.column_stack([np.arange(len(source)), match.target_index]).astype(np.int64)


def _array_rows(given: Any, source: Shape, name: str) -> Floats:
    rows = as_floats(given, name)
    if rows.size == 0:
        return np.zeros((0, 2))
    if rows.shape in ((len(source),), (len(source), 1)):
        return np.column_stack([np.arange(len(source)), rows])
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise InputError(f"{name} has shape {rows.shape}; give a (source, target) pair of vertex numbers in each row")
    return rows


def _table_rows(table: TextTable, source: Shape) -> Floats:
    if columns := table.named(_SOURCE, _TARGET):
        return table.numbers(columns)
    if len(table.numeric) == 1:
        _require_row_per_vertex(table, source, "give a source and a target vertex number on each line")
        return np.column_stack([np.arange(len(source)), table.numbers(table.numeric)])
    rows = table.numbers(table.numeric)
    further = rows[:, 2:]
    if further.size and (further == np.round(further)).all() and further.max() > 1:  # unlike a confidence
        cause = f"any two of the {rows.shape[1]} columns of numbers could be the vertices"
        raise FormatFault(table.place(0), cause, "add a header that names `source` and `target`")
    backwards = table.named(_TARGET) == [table.numeric[0]] or table.named(_SOURCE) == [table.numeric[1]]
    return rows[:, [1, 0] if backwards else [0, 1]]


def _require_row_per_vertex(table: TextTable, source: Shape, remedy: str) -> None:
    if len(table) != len(source):
        cause = f"a single column needs a row for each of the source's {len(source)} vertices, but has {len(table)}"
        raise FormatFault(table.place(len(table) - 1), cause, remedy)


def _vts_pairs(paths: list[PathLike], source: Shape, target: Shape) -> Indices:
    """Row k of each file is the same point, numbered from 1. With only the target's file, it is source vertex k."""
    columns = []
    for path, shape, side in zip(paths[::-1], (target, source), ("target", "source"), strict=False):
        with _blaming(path):
            table = _table(path)
            if len(paths) == 1:
                _require_row_per_vertex(table, source, "ground truth takes two .vts files, the source's first")
            numbers = table.numbers(table.numeric[:1])[:, 0]
            remedy = "a .vts file counts from 1, and the source's comes first"
            _require_vertices(numbers, 1, len(shape), side, table.place, remedy)
            columns.append(numbers.astype(np.int64) - 1)
    targets, sources = (*columns, np.arange(len(source)))[:2]
    if len(sources) != len(targets):
        cause = f"has {len(targets)} rows, but {os.fspath(paths[0])} has {len(sources)}"
        raise file_error(paths[1], f"{cause}; give two .vts files of the same collection")
    return np.column_stack([sources, targets])


def _checked(rows: Floats | Indices, source: Shape, target: Shape, place: Locator, repeats: bool) -> Indices:
    remedy = "check that the source comes first and that the pairs belong to these shapes"
    if ((rows != 0) & (rows >= (1, -1)) & (rows <= (len(source), len(target)))).all():
        remedy = "the numbers seem to count from 1, so subtract 1 from each"
    _require_vertices(rows[:, 0], 0, len(source) - 1, "source", place, remedy)
    _require_vertices(np.where(rows[:, 1] == -1, 0, rows[:, 1]), 0, len(target) - 1, "target", place, remedy)
    pairs = rows.astype(np.int64)
    _, firsts, group = np.unique(pairs[:, 0], return_index=True, return_inverse=True)
    partner, earlier = pairs[:, 1], pairs[firsts[group], 1]
    clash = (partner < 0) != (earlier < 0) if repeats else partner != earlier
    if clash.any():
        row = int(clash.argmax())
        cause = f"source vertex {pairs[row, 0]} gets partner {partner[row]}, but {place(firsts[group[row]])}"
        raise FormatFault(place(row), f"{cause} gave it {earlier[row]}", "remove one of the two")
    return pairs if repeats else pairs[np.sort(firsts)]


def _require_vertices(numbers: Floats | Indices, low: int, high: int, side: str, place: Locator, remedy: str) -> None:
    if (broken := numbers != np.round(numbers)).any():
        row = int(broken.argmax())
        cause = f"{side} vertex {numbers[row]:.12g} is not a whole number"
        raise FormatFault(place(row), cause, "give vertex numbers, without thousands separators")
    if (outside := (numbers < low) | (numbers > high)).any():
        row = int(outside.argmax())
        cause = f"there is no {side} vertex {numbers[row]:.12g}, as they are numbered {low} to {high}"
        raise FormatFault(place(row), cause, remedy)
