"""The header of a PCD file."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.text import line_at, plain_text, without_comments

PADDING = "_"  # the name of a field that only aligns the next one

_DATA = re.compile(rb"(?i)(?<=[\r\n])[ \t]*DATA[ \t]+(\w+)[ \t]*(?:\r*\n|\r)")
_LONGEST_HEADER = 1 << 20
_ENCODINGS = "ascii", "binary", "binary_compressed"
_SIZES = {"f": (2, 4, 8), "i": (1, 2, 4, 8), "u": (1, 2, 4, 8)}


@dataclass(frozen=True)
class PcdField:
    """`count` numbers of each point."""

    spelled: str
    type: np.dtype[Any]
    count: int

    @property
    def name(self) -> str:
        return self.spelled.lower()

    @property
    def size(self) -> int:
        return self.type.itemsize * self.count


@dataclass(frozen=True)
class PcdHeader:
    """The data starts at byte `end`, after `lines` lines."""

    fields: list[PcdField]
    points: int
    encoding: str
    end: int
    lines: int


@dataclass(frozen=True)
class _Entry:
    place: str
    words: list[str]

    def integers(self, amount: int) -> list[int]:
        if len(self.words) != amount or not all(re.fullmatch("[0-9]{1,18}", word) for word in self.words):
            expected = "a whole number" if amount == 1 else f"{amount} whole numbers"
            raise FormatFault(self.place, f"expected {expected}, found {quote(' '.join(self.words))}")
        return [int(word) for word in self.words]


def read_pcd_header(data: bytes) -> PcdHeader:
    """The header of any version. Early ones say COLUMNS for FIELDS, and give no sizes, types or counts."""
    last = _DATA.search(data, 0, _LONGEST_HEADER)
    if not last:
        raise FormatFault("header", "no DATA line ends it", CUT_SHORT)
    text = without_comments(plain_text(data[: last.end()]))
    place, encoding = line_at(text, len(text) - 1), last[1].decode().lower()
    if encoding not in _ENCODINGS:
        raise FormatFault(place, f"the encoding {quote(encoding)} is none of {', '.join(_ENCODINGS)}")
    entries = {
        words[0].lower(): _Entry(f"line {number}", words[1:])
        for number, line in enumerate(text.decode(errors="replace").split("\n"), 1)
        if (words := line.split())
    }
    return PcdHeader(_fields(entries), _point_count(entries), encoding, last.end(), text.count(b"\n"))


def _fields(entries: dict[str, _Entry]) -> list[PcdField]:
    names = entries.get("fields") or entries.get("columns")
    if names is None:
        raise FormatFault("header", "it has no FIELDS line")
    amount = len(names.words)
    sizes = entries["size"].integers(amount) if "size" in entries else [4] * amount
    counts = entries["count"].integers(amount) if "count" in entries else [1] * amount
    kinds = entries.get("type", _Entry(names.place, ["f"] * amount))
    if len(kinds.words) != amount:
        raise FormatFault(kinds.place, f"there are {len(kinds.words)} types for {amount} fields")
    fields = []
    for name, kind, size, count in zip(names.words, map(str.lower, kinds.words), sizes, counts, strict=True):
        if size not in _SIZES.get(kind, ()):
            raise FormatFault(kinds.place, f"there is no type {quote(kind.upper())} of {size} bytes")
        if count:
            fields.append(PcdField(name, np.dtype(f"<{kind}{size}"), count))
    present = [field.name for field in fields]
    if present.count("x") != 1 or present.count("y") != 1 or present.count("z") > 1:
        raise FormatFault(names.place, "the fields do not give x, y and z once each", "export the points' positions")
    return fields


def _point_count(entries: dict[str, _Entry]) -> int:
    given = {key: entries[key].integers(1)[0] for key in ("width", "height", "points") if key in entries}
    grid = given.get("width", 0) * given.get("height", 1)
    points = given.get("points", grid)
    if points == 0:
        raise FormatFault("header", "it declares no points", "export a point cloud")
    if grid not in (0, points) and "height" in given:
        raise FormatFault(entries["points"].place, f"POINTS is {points}, but WIDTH times HEIGHT is {grid}")
    return points
