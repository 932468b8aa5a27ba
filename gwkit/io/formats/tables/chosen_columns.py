"""The columns of a table that a user names as its coordinates."""

import re
from collections.abc import Sequence

from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.tables.header import column_name
from gwkit.io.formats.tables.table import TextTable

Columns = str | Sequence[str | int]

_REMEDY = "give names from its header, numbers from 1 such as 2,3,4 or 2-9, or `all`"


def chosen_columns(table: TextTable, columns: Columns, every: list[int]) -> list[int]:
    """From a list or a comma-separated string of names, numbers from 1 and ranges of either. `all` is `every` one."""
    words = [str(word).strip() for word in (columns.split(",") if isinstance(columns, str) else columns)]
    chosen = every if words == ["all"] else [column for word in words for column in _span(table, word)]
    if len(chosen) < 2 or len(set(chosen)) < len(chosen):
        raise FormatFault(f"columns {quote(','.join(words))}", "a point needs two or more different columns", _REMEDY)
    return chosen


def _span(table: TextTable, word: str) -> range:
    if (column := _column(table, word)) is not None:
        return range(column, column + 1)
    first, last = (_column(table, end) for end in word.partition("-")[::2])
    if first is None or last is None or last < first:
        raise FormatFault(f"columns {quote(word)}", f"the table's {table.width} columns have no such one", _REMEDY)
    return range(first, last + 1)


def _column(table: TextTable, word: str) -> int | None:
    if re.fullmatch(r"[0-9]{1,9}", word):
        return int(word) - 1 if 1 <= int(word) <= table.width else None
    found = (name := column_name(word.encode(errors="replace"))) and table.named(name)
    return found[0] if found else None
