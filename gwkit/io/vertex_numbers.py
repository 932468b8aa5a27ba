"""Features and weights for each vertex, from files, arrays, data frames or a shape's own fields."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gwkit.errors import InputError
from gwkit.io.arrays import TEXT, read_array
from gwkit.io.distances import is_path
from gwkit.io.formats.common.faults import FormatFault, first_few, warn_about
from gwkit.io.formats.common.fields import columns_of
from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.tables.table import TextTable, read_table
from gwkit.io.shapes import format_of, read_file
from gwkit.io.values import named_fields
from gwkit.io.vertex_rows import has_decimal_commas, undecided_commas, vertex_rows
from gwkit.numerics.arrays import Floats, Mask, as_floats, as_weights
from gwkit.shape import Shape

_MOST_LISTED = 4


class VertexTable(NamedTuple):
    """`values` has a row for each vertex, NaN if it was not listed. `titles` is empty if the columns have none."""

    name: str
    values: Floats
    titles: list[str]

    def filled(self, used: Mask) -> Floats:
        """The row of a vertex that is not `used` may be missing, and is then 0."""
        if (missing := used & ~np.isfinite(self.values).all(1)).any():
            remedy = "fill it in, or give that vertex a weight of 0"
            raise InputError(f"{self.name}: a feature of vertex {missing.argmax()} is NaN or infinite; {remedy}")
        return np.where(used[:, None], self.values, 0.0)


def as_vertex_weights(given: Any, shape: Shape | int, name: str) -> Floats:
    """One mass for each vertex of a shape, or for each of so many points."""
    count = shape if isinstance(shape, int) else len(shape)
    if is_path(given) and (not isinstance(shape, int) and named_fields(given, shape)):
        values = as_vertex_table(given, shape, name).values
    elif is_path(given) and format_of(given) in TEXT:
        values = read_file(given, dict.fromkeys(TEXT, lambda data, _: _from_text(data, count, is_single=True)))[0]
    else:
        values = read_array(given) if is_path(given) else as_floats(given, name)
        values = _ordered([], values, count)[0] if values.shape == (count, 2) else values
    values = values.ravel() if values.size == max(values.shape, default=0) else values
    return as_weights(values, count, os.fspath(given) if is_path(given) else name)


def as_vertex_table(given: Any, shape: Shape, name: str) -> VertexTable:
    count, name = len(shape), os.fspath(given) if is_path(given) else name
    if fields := named_fields(given, shape) if is_path(given) else isinstance(given, Mapping) and given:
        arrays = {str(title): as_floats(values, f"{name}: {title}") for title, values in fields.items()}
        if any(values.shape[:1] != (count,) for values in arrays.values()):
            raise InputError(f"{name}: each entry needs a row for each of the {count:,} vertices")
        _, titles, columns = zip(*columns_of(arrays, ()), strict=True)
        return VertexTable(name, np.column_stack(columns), list(titles))
    if is_path(given) and format_of(given) in TEXT:
        return VertexTable(name, *read_file(given, dict.fromkeys(TEXT, lambda data, _: _from_text(data, count))))
    values = read_array(given) if is_path(given) else as_floats(given, name)
    values = values[:, None] if values.ndim == 1 else values
    heads = [title for title in getattr(given, "columns", ()) if isinstance(title, str)]
    if values.ndim != 2 or not values.size or (len(values) != count and not heads):
        found = f"{len(values):,} rows" if values.ndim == 2 and values.size else f"shape {values.shape}"
        raise InputError(f"{name}: has {found}; give a row of features for each of the {count:,} vertices")
    heads = heads if len(heads) == values.shape[1] else []
    try:
        return VertexTable(name, *(_ordered(heads, values, count) if heads or is_path(given) else (values, [])))
    except FormatFault as fault:
        raise InputError(f"{name}: {fault}") from None


def paired(own: VertexTable, theirs: VertexTable) -> tuple[VertexTable, VertexTable]:
    """With the columns that both have, in one order. Without names to go by, they pair as they come."""
    first, second = _keyed(own.titles), _keyed(theirs.titles)
    both, widths = f"{own.name} and {theirs.name}", (own.values.shape[1], theirs.values.shape[1])
    if shared := [key for key in first if key in second]:
        alone = [own.titles[at] for key, at in first.items() if key not in second]
        alone += [theirs.titles[at] for key, at in second.items() if key not in first]
        if alone:
            listed = first_few(alone, _MOST_LISTED)
            warn_about(both, f"{len(shared):,} columns are in both and are compared; left out: {listed}")
        return (
            own._replace(values=own.values[:, [first[key] for key in shared]]),
            theirs._replace(values=theirs.values[:, [second[key] for key in shared]]),
        )
    if widths[0] != widths[1]:
        raise InputError(
            f"{own.name} has {widths[0]} columns and {theirs.name} has {widths[1]}; give both the same features"
        )
    if first and second and widths[0] > 1:
        warn_about(both, "no column has the same name in both, so they are paired in order; name them alike")
    return own, theirs


def _keyed(titles: list[str]) -> dict[tuple[str, int], int]:
    """R turns `MT-CO1` into `MT.CO1`. Columns of one name pair in order."""
    seen, keyed = Counter[str](), {}
    for at, title in enumerate(titles):
        seen[key := re.sub(r"[\W_]", ".", title.casefold())] += 1
        keyed[key, seen[key]] = at
    return keyed


def _from_text(data: bytes, count: int, is_single: bool = False) -> tuple[Floats, list[str]]:
    lines = decoded(data).split()
    if (are_decimals := has_decimal_commas(lines)) is None and not is_single:
        raise undecided_commas(lines, "add a header, or save it with decimal points")
    table = read_table("\n".join(lines).replace(",", ".").encode() if are_decimals is not False else data)
    values = table.numbers(table.numeric, gaps=True)
    if values.shape == (1, count):
        return values.T, []
    titles = table.titles or _beside_row_names(table)
    return _ordered(["".join(titles[at : at + 1]) for at in table.numeric if titles], values, count)


def _beside_row_names(table: TextTable) -> tuple[str, ...]:
    """R's `write.table` gives the first column no title, not even an empty one."""
    cells = table.dialect.cells(table.rows.text[: table.rows.starts[0]].strip().rpartition(b"\n")[2])
    return ("", *map(decoded, cells)) if any(cells) and len(cells) == table.width - 1 else ()


def _ordered(titles: list[str], values: Floats, count: int) -> tuple[Floats, list[str]]:
    data, rows = vertex_rows(titles, list(values.T), count)
    return np.where(rows[:, None] < 0, np.nan, values[rows][:, data]), [titles[at] for at in data if titles]
