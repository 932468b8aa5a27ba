"""Labels or numbers for each vertex, and tables that R and pandas read."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit.io.atomic import replacing
from gwkit.io.formats.arrays.numpy_files import parse_array
from gwkit.io.formats.common.faults import FormatFault, PathLike
from gwkit.io.formats.common.text import decoded
from gwkit.io.shapes import read_file

Columns = dict[str, NDArray[Any]]
"""By name. Integers and text are labels; floats are numbers."""

_MISSING = "", "na", "n/a", "nan"
_TEXT = ".csv", ".dat", ".seg", ".tsv", ".txt"


def read_values(path: PathLike, count: int) -> Columns:
    """From `.npy`, or from text with a row for each of `count` vertices and perhaps a header."""
    readers = dict.fromkeys(_TEXT, lambda data, _: _from_text(data, count))
    return read_file(path, readers | {".npy": lambda data, _: _from_array(parse_array(data), count)})


def save_values(columns: Columns, path: PathLike) -> None:
    """A row for each vertex. A `.csv` has a header and numbers its rows; a `.txt` has neither."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    if Path(path).suffix.lower() == ".csv":
        save_table([["vertex", *columns], *([number, *row] for number, row in enumerate(rows))], path)
    else:
        save_table(rows, path, "\t")


def save_table(rows: Iterable[Sequence[Any]], path: PathLike, separator: str = ",") -> None:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def _cell(value: Any) -> Any:
    """What is missing is NA, and text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return "'" * value.startswith(("=", "+", "-", "@", "\t", "\r")) + value or "NA"
    return "NA" if isinstance(value, float) and not math.isfinite(value) else value


def _from_array(array: NDArray[Any], count: int) -> Columns:
    if array.ndim not in (1, 2) or len(array) != count or not array.size or array.dtype.kind not in "biufU":
        raise FormatFault("the array", f"its shape is {array.shape}", f"give a row for each of the {count} vertices")
    return _named([], list(array.reshape(count, -1).T))


def _from_text(data: bytes, count: int) -> Columns:
    lines = decoded(data).rstrip().splitlines()
    separator = next((mark for mark in "\t;," if all(mark in line for line in lines[:50])), None)
    try:
        rows = list(csv.reader(lines, delimiter=separator or "\t", skipinitialspace=True))
    except csv.Error as error:
        raise FormatFault("the table", str(error)) from None
    if separator is None and all(_is_number(word) for line in lines[1:50] for word in line.split()):
        rows = [line.split() or [""] for line in lines]
    header = rows.pop(0) if len(rows) == count + 1 and not all(map(_is_number, rows[0])) else []
    if len(rows) != count:
        raise FormatFault("the table", f"it has {len(rows)} rows", f"give one for each of the {count} vertices")
    rows = [row or [""] for row in rows]
    if uneven := [number for number, row in enumerate(rows) if len(row) != len(rows[0])]:
        raise FormatFault(
            f"line {uneven[0] + 1 + bool(header)}", f"the first row has {len(rows[0])} cells, and this has not"
        )
    columns = [_typed(cells, decimal_comma=separator != ",") for cells in zip(*rows, strict=True)]
    if len(columns) > 1 and any(np.array_equal(columns[0], np.arange(count) + first) for first in (0, 1)):
        header, columns = header[-len(columns) + 1 :], columns[1:]  # it only numbers the rows
    return _named(header, columns)


def _typed(cells: Sequence[str], decimal_comma: bool) -> NDArray[Any]:
    texts = np.array([cell.strip() for cell in cells])
    missing = np.isin(np.char.lower(texts), _MISSING)
    numbers = np.char.replace(texts, ",", ".") if decimal_comma else texts
    for kind, blank in (np.int64, "-1"), (np.float64, "nan"):
        try:
            return np.where(missing, blank, numbers).astype(kind)
        except (ValueError, OverflowError):
            continue
    return texts


def _named(header: list[str], columns: list[NDArray[Any]]) -> Columns:
    if len(set(header)) != len(columns):
        header = ["value"] if len(columns) == 1 else [f"value{number + 1}" for number in range(len(columns))]
    return dict(zip(header, columns, strict=True))


def _is_number(text: str) -> bool:
    return _typed([text], decimal_comma=False).dtype.kind != "U"
