"""Reading records from rows of numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gwkit.io.formats.common.binary_records import read_binary_tables
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.records import Element, Field, Lists, Table, runs
from gwkit.io.formats.common.rows import Rows
from gwkit.numerics.arrays import Indices

NUMBER = np.dtype(np.float64)


def read_text_tables(
    rows: Rows, elements: Sequence[Element], header_end: str, *, spare_columns: Sequence[Element] = ()
) -> list[Table]:
    """A table for each element, from one row per record, or from rows broken anywhere if the total is exact.

    Args:
        header_end: the place to report if there are no rows at all.
        spare_columns: the elements whose rows may go on after their record.
    """
    counts = [element.count if element.fields else 0 for element in elements]
    if len(rows) not in (0, sum(counts)):
        with suppress(FormatFault):
            return _read_stream(rows, elements)
    tables, first = [], 0
    for element, count in zip(elements, counts, strict=True):
        if first + count > len(rows):
            cause = f"the file ends after {len(rows) - first} of its {count} {quote(element.name)} records"
            raise FormatFault(rows.place(-1) if len(rows) else header_end, cause, CUT_SHORT)
        tables.append(_read_rows(rows[first : first + count], element, element in spare_columns))
        first += count
    if first < len(rows):
        raise FormatFault(rows.place(first), "more records than the header declares", "correct its counts")
    return tables


def _read_rows(rows: Rows, element: Element, spare_columns: bool) -> Table:
    table = Table({}, {}, rows.place)
    used = np.zeros(len(rows), np.int64)
    for index, field in enumerate(element.fields):
        fields_left = len(element.fields) - index
        rows.require_width(used + fields_left)
        values = rows.values[rows.starts + used]
        used += 1
        if field.length_type is None:
            table.numbers[field.name] = values
            continue
        if (wrong := ~(values >= 0) | (values != np.floor(values))).any():
            row = int(wrong.argmax())
            raise FormatFault(rows.place(row), f"a list has length {values[row]:.12g}")
        rows.require_width(used + values + fields_left - 1)
        lengths: Indices = values.astype(np.int64)
        table.lists[field.name] = Lists(lengths, rows.values[runs(rows.starts + used, lengths)])
        used += lengths
    rows.require_width(used, exactly=not spare_columns)
    return table


def _read_stream(rows: Rows, elements: Sequence[Element]) -> list[Table]:
    """Once line ends mean nothing, the parsed numbers are a binary file of doubles."""
    doubles = [replace(element, fields=[_as_double(f) for f in element.fields]) for element in elements]
    values = rows.values[rows.starts[0] : rows.starts[-1] + rows.widths[-1]]
    tables = read_binary_tables(values.tobytes(), 0, doubles)
    used = sum(
        sum(map(len, table.numbers.values()))
        + sum(len(lists.lengths) + lists.items.size for lists in table.lists.values())
        for table in tables
    )
    if used != len(values):  # trailing zeros pass for padding in a binary file
        raise FormatFault(rows.place(-1), "more numbers than the header declares")
    return [replace(table, place=lambda record: f"record {record + 1}") for table in tables]


def _as_double(field: Field) -> Field:
    return Field(field.name, NUMBER, None if field.length_type is None else NUMBER)
