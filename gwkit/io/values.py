"""Labels or numbers for each vertex, and tables that R and pandas read."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit.errors import InputError
from gwkit.io.atomic import replacing
from gwkit.io.formats.arrays.numpy_files import parse_array
from gwkit.io.formats.common.faults import FormatFault, PathLike, quote
from gwkit.io.formats.common.fields import columns_of, is_whole
from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.tables.writer import table_bytes
from gwkit.io.shapes import read_file
from gwkit.io.vertex_rows import has_decimal_commas, undecided_commas, vertex_rows
from gwkit.shape import Shape

Columns = dict[str, NDArray[Any]]
"""By name. Integers and text are labels; floats are numbers."""

MISSING = "", "na", "n/a", "#n/a", "nan"
_TEXT = ".csv", ".dat", ".seg", ".tsv", ".txt"
_DECIMAL, _MOSTLY = re.compile(r"[-+]?[0-9]*[.,][0-9]+([eE][-+]?[0-9]+)?"), 0.9  # share of a column's cells
_TOTALS = 1, 100, 255, 65535  # to which a vertex's weights add up
_ROUNDED = 0.02  # of the total; weights are often saved with two decimals


def values_of(given: PathLike, shape: Shape, labels: bool | None = None) -> Columns:
    """From `.npy`, from text with a row for each vertex and perhaps a header, or from the shape's fields so named.

    Unless `labels` decides, whole numbers are labels, however they are written; but not among weights.
    """
    if fields := named_fields(given, shape):
        columns = {name: column for _, name, column in columns_of(fields, ())}
    else:
        readers = dict.fromkeys(_TEXT, lambda data, _: _from_text(data, len(shape), labels))
        columns = read_file(given, readers | {".npy": lambda data, _: _from_array(parse_array(data), len(shape))})
    numbers = {name: column for name, column in columns.items() if column.dtype.kind != "U"}
    whole = {name for name, column in numbers.items() if is_whole(column[~np.isnan(column)])}
    copied = set() if labels is False else whole if labels else whole - _weights(numbers, whole)
    for name, column in numbers.items():
        if name in copied:
            columns[name] = np.nan_to_num(column, nan=-1).astype(int) if column.dtype.kind == "f" else column
        else:
            columns[name] = column if column.dtype.kind == "f" else column.astype(float)
    return columns


def named_fields(given: PathLike, shape: Shape) -> Columns:
    """The fields that `given` lists between commas. Empty if it names a file, or is meant to."""
    names = [text] if (text := os.fspath(given)) in shape.fields else [name.strip() for name in text.split(",")]
    unknown = [name for name in names if name not in shape.fields]
    if Path(given).is_file() or (unknown and (Path(given).suffix or not shape.fields)):
        return {}
    if unknown:
        remedy = f"give a file, or some of {', '.join(shape.fields)}"
        raise InputError(f"{unknown[0]}: this is neither a file nor a field of {shape.name}; {remedy}")
    return {name: shape.fields[name] for name in names}


def _weights(numbers: Columns, whole: set[str]) -> set[str]:
    """The columns that share out one total in each row, as skin weights and probabilities do."""
    for total in _TOTALS:
        within = {name: each for name, each in numbers.items() if not ((each < 0) | (each > total)).any()}
        taken = sum((each for name, each in within.items() if name not in whole), np.zeros(1))
        shares = {
            name: each
            for name, each in within.items()
            if name not in whole or not (taken + each > total * (1 + _ROUNDED)).any()
        }
        sums = np.nan_to_num(sum(shares.values(), np.zeros(1)))
        is_shared = any(((each > 0) & (each < total)).any() for each in shares.values())
        if len(shares) > 1 and is_shared and sums.any() and np.allclose(sums[sums > 0], total, _ROUNDED):
            return set(shares)
    return set()


def save_values(columns: Columns, path: PathLike) -> None:
    """A row for each vertex. A `.csv` has a header and numbers its rows; a `.txt` has neither."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    if Path(path).suffix.lower() == ".csv":
        save_table([["vertex", *columns], *([number, *row] for number, row in enumerate(rows))], path)
    else:
        save_table(rows, path, "\t")


def save_table(rows: Iterable[Sequence[Any]], path: PathLike, separator: str = ",") -> None:
    with replacing(path) as file:
        file.write(table_bytes(rows, separator))


def _from_array(array: NDArray[Any], count: int) -> Columns:
    if array.ndim not in (1, 2) or len(array) != count or not array.size or array.dtype.kind not in "biufU":
        raise FormatFault("the array", f"its shape is {array.shape}", f"give a row for each of the {count} vertices")
    return _named([], list(array.astype(int if array.dtype.kind == "u" else array.dtype).reshape(count, -1).T))


def _from_text(data: bytes, count: int, labels: bool | None) -> Columns:
    lines = decoded(data).rstrip().splitlines() or [""]
    lines[0] = lines[0].removeprefix("# ")  # numpy's header
    if (are_decimals := has_decimal_commas(lines)) is None and labels is None:
        raise undecided_commas(lines, "give --labels for two columns, or --blend for one")
    marks = "\t;" if are_decimals or (are_decimals is None and not labels) else "\t;,"
    separator = next((mark for mark in marks if all(mark in line for line in lines[:50] if line.strip())), None)
    try:
        rows = list(csv.reader(lines, delimiter=separator or "\t", skipinitialspace=True))
    except csv.Error as error:
        raise FormatFault("the table", str(error)) from None
    if separator is None and all(_is_number(word.strip('"')) for line in lines[1:50] for word in line.split()):
        rows = [line.replace('"', "").split() or [""] for line in lines]
    if len(rows[0]) > 1 and len(rows) != count:  # a blank row stands for a vertex only if there is one for each
        filled = [row for row in rows if any(map(str.strip, row))]
        rows = rows if len(rows) == count + 1 else filled or rows
    is_headed = len(rows) == count + 1 or (len(rows) != count and len(rows) > 1 and len(rows[0]) > 1)
    header = rows.pop(0) if is_headed and not all(map(_is_number, rows[0])) else []
    rows = [row or [""] for row in rows]
    if uneven := [number for number, row in enumerate(rows) if len(row) != len(rows[0])]:
        raise FormatFault(
            f"line {uneven[0] + 1 + bool(header)}", f"the first row has {len(rows[0])} cells, and this has not"
        )
    columns = [typed_cells(cells, decimal_comma=separator != ",") for cells in zip(*rows, strict=True)]
    header = [""] * (len(columns) == len(header) + 1 > 1) + [title.strip() for title in header]  # R's empty corner
    header = header if len(header) == len(columns) else []
    kept, order = vertex_rows(header, columns, count)
    kept = [at for at in kept if any(row[at].strip() for row in rows)] or kept
    for at in kept:
        refuse_stray_text(columns[at], header[at] if header else str(at + 1))
    listed = [np.where(order < 0, "" if columns[at].dtype.kind == "U" else np.nan, columns[at][order]) for at in kept]
    return _named([header[at] for at in kept if header], listed)


def typed_cells(cells: Sequence[str], decimal_comma: bool) -> NDArray[Any]:
    texts = np.array([cell.strip() for cell in cells])
    missing = np.isin(np.char.lower(texts), MISSING)
    numbers = np.char.replace(texts, ",", ".") if decimal_comma else texts
    try:
        values = np.where(missing, "nan", numbers).astype(np.float64)
    except ValueError:
        return texts
    are_long_codes = (np.abs(values) > 2**53).any() and np.char.isdigit(texts[~missing]).all()
    return texts if are_long_codes else values


def refuse_stray_text(column: NDArray[Any], title: str) -> None:
    """One cell such as `#DIV/0!` would turn a column of measurements into labels."""
    if column.dtype.kind == "U":
        is_decimal = np.array([bool(_DECIMAL.fullmatch(cell)) for cell in column])
        if _MOSTLY < is_decimal.mean() < 1:
            stray = str(min(column[~is_decimal], key=_is_number))
            raise FormatFault(f"the column {title}", f"{quote(stray)} is not a number", "correct it, or write NA")


def _named(header: list[str], columns: list[NDArray[Any]]) -> Columns:
    if len(set(header)) != len(columns):
        header = ["value"] if len(columns) == 1 else [f"value{number + 1}" for number in range(len(columns))]
    return dict(zip(header, columns, strict=True))


def _is_number(text: str) -> bool:
    return typed_cells([text], decimal_comma=True).dtype.kind != "U"
