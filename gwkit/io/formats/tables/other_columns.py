"""The columns of a point table that are neither coordinates, colours nor normals."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.fields import free_name, is_whole
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.tables.cells import is_missing, is_numeric
from gwkit.io.formats.tables.table import TextTable


def other_columns(table: TextTable, used: Collection[int]) -> dict[str, Numbers]:
    """By their titles, or else as `column4` and so on. Whole numbers are integers; a column with any text is text."""
    titles, probes = table.titles, [table.dialect.cells(line) for line in table.rows.sample().each()]
    width = max(table.width, len(titles))
    filled = {at for cells in probes for at, cell in enumerate(cells[:width]) if cell}
    worded = {
        at for cells in probes for at, cell in enumerate(cells) if cell and not (is_numeric(cell) or is_missing(cell))
    }
    unused = set(range(width)) - set(used)
    found: dict[int, Numbers] = {}
    if numeric := sorted(unused & filled - worded):
        with suppress(FormatFault):
            found = dict(zip(numeric, table.numbers(numeric, gaps=True).T, strict=True))
    if rest := sorted((unused & (filled | {at for at, title in enumerate(titles) if title})) - set(found)):
        rows = [table.dialect.cells(line) for line in table.rows.each()]
        found |= {
            at: _typed(cells, table.decimal_comma)
            for at in rest
            if any(cells := [row[at] if at < len(row) else b"" for row in rows])
        }
    fields, taken = {}, set[str]()
    for at, values in sorted(found.items()):
        name = free_name("".join(titles[at : at + 1]) or f"column{at + 1}", taken)
        taken.add(name.lower())
        fields[name] = (
            values.astype(np.int64) if values.dtype.kind == "f" and is_whole(values) else np.ascontiguousarray(values)
        )
    return fields


def _typed(cells: list[bytes], decimal_comma: bool) -> Numbers:
    try:
        numbers = (b"nan" if not cell or is_missing(cell) else cell for cell in cells)
        return np.array([float(each.replace(b",", b".") if decimal_comma else each) for each in numbers])
    except ValueError:
        return np.array([*map(decoded, cells)])
