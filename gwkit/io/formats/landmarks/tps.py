"""TPS, the format of tpsDig, geomorph and MorphoJ. One file may hold many specimens."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault
from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.landmarks.point_list import PointList, numbers, one_word

_Line = tuple[str, str]  # its place and its text


def read_tps(data: bytes) -> list[PointList]:
    """The points of curves follow the landmarks, and all are multiplied by any SCALE."""
    records: list[list[_Line]] = []
    for number, line in enumerate(decoded(data).rstrip("\x1a").splitlines(), 1):
        if re.match(r"(?i)\s*LM3?\s*=", line):
            records.append([])
        if records and line.strip():
            records[-1].append((f"line {number}", line))
    if not records:
        raise FormatFault("the TPS data", "no line begins with LM3= or LM=")
    return [_specimen(lines) for lines in records]


def _specimen(record: list[_Line]) -> PointList:
    dimension, lines = 3 if "3" in record[0][1].partition("=")[0] else 2, iter(record)
    rows, scale, labels = list[list[float]](), 1.0, dict[str, str]()
    for place, line in lines:
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.upper()
        if not equals and not labels:
            raise FormatFault(place, "more points follow than were declared")
        if key in ("LM", "LM3", "POINTS"):
            rows += _rows(lines, value, dimension, place)
        elif key == "SCALE":
            scale = np.nan_to_num(numbers([value], 1, place)[0]) or 1.0
        else:
            labels[key] = value
    points = np.reshape(rows, (-1, dimension))
    is_code = (points == points[:, :1]).all(1, keepdims=True) & np.isin(points, (-1, 9999, -9999))
    name = labels.get("ID", "")
    name = labels.get("IMAGE", name) if name.isdigit() or not name else name
    return PointList([], np.where(is_code, points, points * scale), name)


def _rows(lines: Iterator[_Line], count: str, dimension: int, place: str) -> list[list[float]]:
    if not re.fullmatch(r"[0-9]{1,9}", count):
        raise FormatFault(place, "the number of points is no whole number")
    rows = [numbers(line.split(), dimension, at) for _, (at, line) in zip(range(int(count)), lines, strict=False)]
    if len(rows) < int(count):
        raise FormatFault(place, f"{count} points are declared, but {len(rows)} follow", CUT_SHORT)
    return rows


def tps_text(specimens: Sequence[PointList], comment: str = "") -> str:
    lines = []
    for each in specimens:
        rows = [" ".join(repr(value) if np.isfinite(value) else "NA" for value in row) for row in each.points.tolist()]
        lines += [f"LM{'3' * (each.points.shape[1] == 3)}={len(rows)}", *rows, f"ID={one_word(each.specimen)}", ""]
    return "\n".join([*lines[:-1], *[f"COMMENT={comment}"] * bool(comment), ""])
