"""A table that sorts specimens into groups, such as species and sex."""

import csv
from collections.abc import Sequence
from pathlib import PureWindowsPath

from gwkit.io.formats.common.faults import FormatFault, PathLike, warn_about
from gwkit.io.formats.common.text import decoded
from gwkit.io.shapes import read_file

Groups = dict[str, dict[str, str]]
"""For each column, the group of each specimen that has one."""

_MOST_LISTED = 5


def read_groups(path: PathLike, names: Sequence[str]) -> Groups:
    """One column holds the specimens' file names, with or without the extension. A header is optional."""
    groups = read_file(path, dict.fromkeys((".csv", ".tsv", ".txt"), lambda data, _: _groups(_rows(data), names)))
    if absent := [name for name in names if name not in next(iter(groups.values()))]:
        listed = ", ".join(absent[:_MOST_LISTED]) + ", ..." * (len(absent) > _MOST_LISTED)
        warn_about(path, f"has no row for {listed}; they are drawn without a group")
    return groups


def _rows(data: bytes) -> list[list[str]]:
    lines = decoded(data).strip().splitlines() or [""]
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))]
    except csv.Error as error:
        raise FormatFault("the table", str(error)) from None
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows if any(row)]


def _groups(rows: list[list[str]], names: Sequence[str]) -> Groups:
    known = {PureWindowsPath(name).stem.casefold(): name for name in names} | {name.casefold(): name for name in names}

    def specimen(cell: str) -> str | None:
        path = PureWindowsPath(cell.removeprefix("'").casefold())
        return known.get(path.name) or known.get(path.stem)

    hits = [sum(bool(specimen(cell)) for cell in column) for column in zip(*rows, strict=True)]
    if len(hits) < 2 or not any(hits):
        remedy = "give a row for each specimen, with its file's name and then its group"
        raise FormatFault("the table", "it has no column of specimens with another beside it", remedy)
    key = hits.index(max(hits))
    header = [""] * len(hits) if specimen(rows[0][key]) else rows[0]
    titles = [title if title and header.count(title) == 1 else f"group{at}" for at, title in enumerate(header)]
    named = {name: row for row in rows if (name := specimen(row[key]))}
    return {title: {name: row[at] for name, row in named.items()} for at, title in enumerate(titles) if at != key}
