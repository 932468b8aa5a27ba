"""Reading points from text tables: XYZ, XYZN, XYZRGB, PTS, CSV and the like."""

import re
from dataclasses import replace

import numpy as np

from gwkit.io.formats.common.colors import unit_colors
from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, warn_about
from gwkit.io.formats.common.gzipped import extension_of
from gwkit.io.formats.common.map_systems import WGS_84, could_be_degrees, in_system
from gwkit.io.formats.common.text import plain_text
from gwkit.io.formats.tables.chosen_columns import Columns, chosen_columns
from gwkit.io.formats.tables.other_columns import other_columns
from gwkit.io.formats.tables.point_columns import (
    GEOGRAPHIC,
    MOST_UNNAMED,
    Roles,
    has_scan_extras,
    roles_by_name,
    roles_by_value,
    unnamed_columns,
    with_named_extras,
)
from gwkit.io.formats.tables.table import TextTable, read_table
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_SCANS = ".asc", ".pts", ".xyz", ".xyzn", ".xyzrgb"  # whose further columns are never coordinates
_SETTLE = "to settle it, name the coordinates x,y,z in a header, or give --columns"
_SUMMARY = re.compile(rb"(?i)[\s,;|]*(?:grand )?(?:totals?|sum|summe|mean|average):?[\s,;|]")
_COUNT_LINE = re.compile(rb"\n[ \t]*(?:n_points:[ \t]*)?(\d{1,18})[ \t,;]*(?=\n)")


def read_point_table(data: bytes, name: str, columns: Columns | None = None) -> Shape:
    """A point for each row of a table. The extension of `name` helps to tell columns that have no header."""
    table = point_rows(data, name)
    if columns is None and (turned := _with_a_row_for_each_axis(table)) is not None:
        return Shape(turned, name=name)
    if columns is None:
        named = roles_by_name(table)
    else:
        named = with_named_extras(table, chosen_columns(table, columns, unnamed_columns(table)))
    values, roles, read = _unnamed_values(table, name) if named is None else _named_values(table, named)
    if line := table.skipped_line():
        warn_about(name, f"line {line} has only separators and is skipped; write NA in it if it is a missing point")
    points, colors, normals = (values.take(part, axis=1) for part in (roles.points, roles.colors, roles.normals))
    fields = other_columns(table, [read[at] for at in (*roles.points, *roles.colors, *roles.normals)])
    shape = Shape(
        points,
        None,
        unit_colors(colors) if roles.colors else None,
        normals if roles.normals else None,
        name,
        fields=fields,
    )
    is_geographic = named and columns is None and table.named(*GEOGRAPHIC) == named.points[:2]
    return in_system(shape, WGS_84) if is_geographic and could_be_degrees(points) else shape


def _with_a_row_for_each_axis(table: TextTable) -> Floats | None:
    if len(table) in (2, 3) and len(table.numeric) > MOST_UNNAMED and not roles_by_name(table):
        return np.ascontiguousarray(table.numbers(table.numeric).T)
    return None


def point_rows(data: bytes, name: str) -> TextTable:
    table = _read_pts(data) if extension_of(name) == ".pts" else read_table(data)
    return _without_summary(_without_column_numbers(table))


def _without_column_numbers(table: TextTable) -> TextTable:
    """pandas heads unnamed columns with 0, 1, 2, and its index with nothing."""
    if len(table) < 2 or table.headers or table.dialect.separator != b",":
        return table
    first, second = map(table.dialect.cells, table.rows[:2].each())
    numbers = [b"%d" % column for column in range(len(first))]
    if first == [b"", *numbers[:-1]]:
        return replace(table, rows=table.rows[1:], headers=[("", *["value"] * (len(first) - 1))])
    if first == numbers and all(b"." in cell for cell in second):
        remedy = "name the columns x,y,z in place of a header, or above a point"
        raise FormatFault(table.place(0), "this may be a point or a header that numbers the columns", remedy)
    return table


def _without_summary(table: TextTable) -> TextTable:
    """A spreadsheet's closing rows of totals or means are not points."""
    while len(table) > 1 and _SUMMARY.match(table.rows[-1:].joined()):
        table = replace(table, rows=table.rows[:-1])
    return table


def _named_values(table: TextTable, roles: Roles) -> tuple[Floats, Roles, list[int]]:
    """The numbers, the roles of their columns, and which of the table's those are."""
    parts = roles.points, roles.colors, roles.normals
    place = {column: at for at, column in enumerate(dict.fromkeys(column for part in parts for column in part))}
    points, colors, normals = ([place[column] for column in part] for part in parts)
    return table.numbers([*place]), Roles(points, colors, normals), [*place]


def _unnamed_values(table: TextTable, name: str) -> tuple[Floats, Roles, list[int]]:
    extension, columns = extension_of(name), unnamed_columns(table)
    if len(columns) < 2:
        raise FormatFault(table.place(0), "a row has only one number", "give 2 or 3 coordinates on each line")
    values = table.numbers(columns[:MOST_UNNAMED])
    roles = roles_by_value(values, extension)
    first = roles.points[0]
    if extension not in _SCANS and len(columns) > MOST_UNNAMED and not has_scan_extras(values, roles):
        return table.numbers(columns), Roles(list(range(first, len(columns))), [], []), columns
    taken = f"columns {columns[first] + 1} to {columns[roles.points[-1]] + 1} are taken as the coordinates"
    unused = len(columns) - first - len(roles.points + roles.colors + roles.normals)
    if roles.first_column_doubtful:
        warn_about(name, f"{taken}, but column {columns[0] + 1} may be x or the points' numbers; {_SETTLE}")
    elif extension not in _SCANS and unused > bool(roles.colors or roles.normals):  # a scan may have an intensity
        warn_about(name, f"{taken}, and {unused} more of numbers as fields; {_SETTLE} (`all` takes them all)")
    return values, roles, columns


def _read_pts(data: bytes) -> TextTable:
    """Each scan of a PTS file may open with its number of points. Landmark files also put braces around them."""
    text = b"\n" + plain_text(data).translate(None, b"{}") + b"\n"
    counts, line, position = {}, 0, 0
    for found in _COUNT_LINE.finditer(text):
        line += text.count(b"\n", position, found.start(1))
        position = found.start(1)
        counts[line] = int(found[1])
    table = read_table(_COUNT_LINE.sub(b"\n", text)[1:])
    held = np.diff(np.searchsorted(table.rows.numbers, list(counts)), append=len(table))
    for (line, declared), present in zip(counts.items(), held, strict=True):
        if declared != present:
            raise FormatFault(f"line {line}", f"{declared} points are declared, but {present} follow", CUT_SHORT)
    return table
