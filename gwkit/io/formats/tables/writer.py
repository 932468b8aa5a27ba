"""Writing a point for each row, with its normal, colour and fields."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from gwkit import threads
from gwkit.io.formats.common.fields import columns_of
from gwkit.io.formats.common.records import Numbers
from gwkit.io.formats.common.side_files import SideFiles
from gwkit.shape import Shape

_ROWS_AT_A_TIME = 1 << 14


def write_table(shape: Shape, file: BinaryIO, beside: SideFiles, separator: str) -> None:
    """Between blanks the header is a comment, as `numpy.loadtxt` and CloudCompare expect. Numbers read back exactly."""
    axes = "xyz"[: shape.points.shape[1]]
    columns: dict[str, Numbers] = dict(zip(axes, shape.points.T, strict=True))
    if shape.normals is not None:
        columns |= {f"n{axis}": values for axis, values in zip(axes, shape.normals.T, strict=True)}
    if shape.colors is not None:
        levels = np.rint(255 * np.nan_to_num(shape.colors).clip(0, 1)).astype(np.uint8)
        columns |= dict(zip(("red", "green", "blue"), levels.T, strict=True))
    spelled = (lambda name: re.sub(r"\s", "_", name)) if separator == " " else str
    columns |= {name: values for _, name, values in columns_of(shape.fields, [*columns, *"xyz"], spelled)}
    if separator == " ":
        file.write((f"# {beside.mark}\n" * bool(beside.mark) + "# ").encode())
    # With no comments to be had, a mark heads an empty column.
    file.write(table_bytes([[*columns, *[beside.mark] * bool(beside.mark and separator != " ")]], separator))
    for band in threads.bands(len(shape), _ROWS_AT_A_TIME):
        rows = zip(*(values[band].tolist() for values in columns.values()), strict=True)
        file.write(table_bytes(rows, separator, "nan" if separator == " " else "NA"))


def table_bytes(rows: Iterable[Sequence[Any]], separator: str, missing: str = "NA") -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return "'" * value.startswith(("=", "+", "-", "@", "\t", "\r")) + value or "NA"
        return missing if isinstance(value, float) and not math.isfinite(value) else value

    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(
        map(cell, row) for row in rows
    )
    return text.getvalue().encode(errors="backslashreplace")
