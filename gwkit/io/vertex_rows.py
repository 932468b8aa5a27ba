"""Which vertex each row of a user's table belongs to, and whether its commas divide columns."""

import re
from collections.abc import Sequence

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.fields import is_whole
from gwkit.io.formats.common.records import Numbers
from gwkit.numerics.arrays import Indices

_VERTEX = re.compile(r"(?i)vertex|vid|(vertex|vert|vtx|point)[ _.]?(ids?|index|idx|number|no)|vtkOriginalPointIds")
_ROW_NUMBER = re.compile(r"(?i)|index|id|row|Unnamed: 0|\.\.\.1")  # as pandas and R head theirs
_TWO_INTEGERS = re.compile(r"\s*[-+]?(\d+),(\d+)([eE][-+]?\d+)?\s*")


def vertex_rows(titles: Sequence[str], columns: Sequence[Numbers], count: int) -> tuple[list[int], Indices]:
    """The columns that hold data, and for each of `count` vertices its row, or -1. `titles` may be empty.

    A column headed `vertex` is obeyed. One that only numbers the rows, as pandas and R write it, is left out.
    """
    data, length = list(range(len(columns))), len(columns[0])
    key = next((at for at, title in enumerate(titles) if _VERTEX.fullmatch(title) and len(data) > 1), None)
    if key != 0 and len(data) > 1 and columns[0].dtype.kind != "U" and is_whole(first := columns[0]):
        is_headed_so, is_rising = bool(titles and _ROW_NUMBER.fullmatch(titles[0])), (np.diff(first) > 0).all()
        if is_headed_so and key is None and not is_rising and (np.diff(np.sort(first)) == 1).all():
            remedy = "head it vertex if it numbers the shape's vertices, or else remove it"
            raise FormatFault("the first column", "it numbers the rows, but out of order", remedy)
        if (np.diff(first) == 1).all() or (is_headed_so and (is_rising or not titles[0])):
            data.remove(0)
    if key is not None:
        return [at for at in data if at != key], _rows(columns[key], count, f"the column {titles[key]}")
    if length != count:
        remedy = f"give one for each of the {count:,} vertices, or number them in a column headed vertex"
        raise FormatFault("the table", f"it has {length:,} rows", remedy)
    return data, np.arange(count)


def _rows(numbers: Numbers, count: int, place: str) -> Indices:
    remedy = f"number the shape's vertices from 0 to {count - 1:,}, each at most once"
    if numbers.dtype.kind == "U" or not is_whole(numbers):
        raise FormatFault(place, "it holds more than whole numbers", remedy)
    vertices = numbers.astype(np.int64) - (numbers.max() == count)
    if vertices.min() < 0 or vertices.max() >= count:
        raise FormatFault(place, f"it runs from {int(numbers.min())} to {int(numbers.max())}", remedy)
    if (uses := np.bincount(vertices)).max() > 1:
        raise FormatFault(place, f"{int(numbers[vertices == uses.argmax()][0])} comes twice", remedy)
    rows = np.full(count, -1)
    rows[vertices] = np.arange(len(vertices))
    return rows


def has_decimal_commas(lines: Sequence[str]) -> bool | None:
    """Whether rows such as `2,513` are one number each. None if they may as well be two."""
    found = []
    for line in lines:
        if not (parts := _TWO_INTEGERS.fullmatch(line)):
            return False
        found.append(parts.groups())
    if any(exponent or (len(after) > 1 and after[0] == "0") for _, after, exponent in found):
        return True
    numbers_rows = len({before for before, _, _ in found}) == len(found)
    # Decimals end in 0 only where all have the same length.
    is_ragged = len({len(after) for _, after, _ in found}) > 1 and any(after[-1] == "0" for _, after, _ in found)
    return False if numbers_rows or is_ragged else None


def undecided_commas(lines: Sequence[str], remedy: str) -> FormatFault:
    return FormatFault("line 1", f"{lines[0].strip()} may be two columns, or one number with a decimal comma", remedy)
