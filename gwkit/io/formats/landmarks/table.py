"""Landmarks as a text table, with or without a header and names."""

import numpy as np

from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.landmarks.point_list import PointList
from gwkit.io.formats.landmarks.slicer import RAS_TO_LPS
from gwkit.io.formats.tables.reader import point_rows, read_point_table
from gwkit.io.formats.tables.table import TextTable


def read_landmark_table(data: bytes, name: str) -> list[PointList]:
    """A list for each specimen, if a column names those."""
    table, space = point_rows(data, name), None
    if columns := table.named(*"lps") or table.named(*"ras"):  # as Slicer heads a table
        points, space = table.numbers(columns, gaps=True) * (1.0 if table.named(*"lps") else RAS_TO_LPS), "LPS"
    elif columns := table.named(*"xyz"):
        points = table.numbers(columns, gaps=True)
    else:
        points = read_point_table(data, name).points
    points[np.array(_cells(table, table.named("defined"))) == "0"] = np.nan
    labels = table.named("labels?|names?|landmarks?") or ([] if 0 in table.numeric else [0])
    names, specimens = (np.array(_cells(table, each)) for each in (labels, table.named("specimens?")))
    return [
        PointList(names[specimens == each].tolist(), points[specimens == each], each, space)
        for each in dict.fromkeys(specimens.tolist())
    ]


def _cells(table: TextTable, columns: list[int] | None) -> list[str]:
    rows = (table.dialect.cells(line) for line in table.rows.each())
    return [decoded(b"".join(row[at] for at in columns or () if at < len(row))) for row in rows]
