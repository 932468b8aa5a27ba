"""The `.pts` of Landmark Editor and of R's Morpho: a version, a count, and a name and coordinates on each line."""

import re

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault
from gwkit.io.formats.common.spatial import in_3d
from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.landmarks.point_list import PointList, numbers, one_word

_MISSING = 9999.0


def is_landmark_editor(data: bytes) -> bool:
    """Laser scans and 2D face annotations have the same extension."""
    return bool(re.match(r"(?i)\s*version\s+[\d.]+\s*[\r\n]\s*\d+\s*[\r\n]", decoded(data[:128])))


def read_pts(data: bytes) -> PointList:
    lines = [(at, line.split()) for at, line in enumerate(decoded(data).splitlines(), 1) if line.strip("\x1a \t")]
    lines = [line for line in lines if not (line[1][0] == "#" and len(line[1]) < 4)]  # a comment, as R reads it
    (place, (count, *_)), rows = lines[1], lines[2:]
    if count.lstrip("0") != str(len(rows)).lstrip("0"):
        raise FormatFault(f"line {place}", f"{count} points are declared, but {len(rows)} follow", CUT_SHORT)
    points = np.reshape([numbers(words[-3:], 3, f"line {at}") for at, words in rows], (-1, 3))
    return PointList([" ".join(words[:-3]) for _, words in rows], np.where(points == _MISSING, np.nan, points))


def pts_text(marks: PointList, comment: str = "") -> str:
    points = np.where(np.isfinite(marks.points).all(1, keepdims=True), in_3d(marks.points), _MISSING).tolist()
    rows = (f"{one_word(name)} {x!r} {y!r} {z!r}\n" for name, (x, y, z) in zip(marks.names, points, strict=True))
    return f"Version 1.0\n{len(points)}\n" + "".join(rows) + f"# {comment}\n" * bool(comment)
