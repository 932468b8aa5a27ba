"""A table that sorts specimens into groups, such as species and sex."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath

from gwkit.io.formats.common.faults import FormatFault, PathLike, first_few, warn_about
from gwkit.io.formats.common.text import decoded
from gwkit.io.shapes import read_file
from gwkit.io.values import MISSING, refuse_stray_text, typed_cells

Groups = dict[str, dict[str, str]]
"""For each column, the group of each specimen that has one."""

_MOST_LISTED = 5
_KEY = re.compile(r"(?i)(specimen|file|sample|subject|scan|mesh|shape|model)s?[ _.]?(name|id|no|number)?|name|path|id")


def read_groups(path: PathLike, names: Sequence[str]) -> Groups:
    """One column holds the specimens' file names, with or without the extension. A header is optional."""
    groups = read_file(path, dict.fromkeys((".csv", ".tsv", ".txt"), lambda data, _: _groups(_rows(data), names)))
    if absent := [name for name in names if name not in next(iter(groups.values()))]:
        listed = first_few(absent, _MOST_LISTED)
        warn_about(path, f"has no row for {listed}; they are in no group, and in none of its tests")
    return groups


def typed(column: Mapping[str, str], title: str) -> dict[str, str | float]:
    """Without the cells that are missing; and as numbers, if all the others are."""
    given = {name: cell for name, cell in column.items() if cell.lower() not in MISSING}
    if not given:
        return {}
    refuse_stray_text(values := typed_cells([*given.values()], decimal_comma=True), title)
    return dict(zip(given, values.tolist(), strict=True))


def _rows(data: bytes) -> list[list[str]]:
    lines = decoded(data).strip().splitlines() or [""]
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))]
    except csv.Error as error:
        raise FormatFault("the table", str(error)) from None
    if len(rows) > 1 and all(len(row) == len(rows[0]) + 1 for row in rows[1:] if row):
        rows[0].insert(0, "")  # R leaves the corner above its row names out
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows if any(row)]


def _groups(rows: list[list[str]], names: Sequence[str]) -> Groups:
    known, columns = _spellings(names), list(zip(*rows, strict=True))

    def specimen(cell: str) -> str | None:
        parts = PureWindowsPath(cell.removeprefix("'").casefold()).parts
        endings = [parts[at:] for at in range(len(parts))]
        endings += [(*each[:-1], PureWindowsPath(each[-1]).stem) for each in endings]
        return next((known[each] for each in endings if each in known), None)

    def fitness(at: int) -> tuple[bool, bool, int]:
        """Row numbers may spell the names of numbered specimens too."""
        hits = len(set(filter(None, map(specimen, columns[at]))))
        return (
            hits > 0 and not (at == 0 and _numbers_rows(columns[0])),
            bool(hits and _KEY.fullmatch(rows[0][at])),
            hits,
        )

    key = max(range(len(columns)), key=fitness, default=0)
    others = [at for at, column in enumerate(columns) if at != key and not (at == 0 and _numbers_rows(column))]
    if not others or not fitness(key)[-1]:
        remedy = "give a row for each specimen, with its file's name and then its group"
        raise FormatFault("the table", "it has no column of specimens with another beside it", remedy)
    header = [""] * len(columns) if specimen(rows[0][key]) else rows[0]
    titles = [title if title and header.count(title) == 1 else f"group{at}" for at, title in enumerate(header)]
    named = {name: row for row in rows if (name := specimen(row[key]))}
    return {titles[at]: {name: row[at] for name, row in named.items()} for at in others}


def _numbers_rows(column: Sequence[str]) -> bool:
    return column[0] in ("", "X", "Unnamed: 0", "...1") and all(cell.isdigit() for cell in column[1:])


def _spellings(names: Sequence[str]) -> dict[tuple[str, ...], str]:
    """What may stand for each specimen and for no other: its name with or without the extension, or its folder."""
    paths = {name: PureWindowsPath(name.casefold()) for name in names}
    known = {path.parts: name for name, path in paths.items()}
    for spelled in (
        lambda path: (*path.parts[:-1], path.stem),
        lambda path: ("_".join((*path.parts[:-1], path.stem)),),
        lambda path: path.parts[:-1],
    ):
        uses = Counter(map(spelled, paths.values()))
        known = {spelled(path): name for name, path in paths.items() if uses[spelled(path)] == 1} | known
    return known
