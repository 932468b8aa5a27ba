"""What stands above the rows of a text table: titles, a count, and the names of the columns."""

import re

from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.tables.cells import BLANKS, SEPARATORS, Dialect, is_missing, is_numeric, split

Names = tuple[str, ...]

_GAP = re.compile(rb"|[-.?]|#[A-Z/0]+[!?]")  # the last is a spreadsheet's error
_UNIT = re.compile(rb"\([^()]*\)|\[[^\[\]]*\]")


def first_row(lines: list[bytes], dialect: Dialect, total: int) -> int:
    """Which of the opening `lines`, of `total` in all, is the first row. A damaged row is not taken for a title."""
    first = next((number for number, line in enumerate(lines) if dialect.fits(line)), 0)
    for number in reversed(range(first)):
        cells = dialect.cells(lines[number])
        if len(cells) == 1 and cells[0] == b"%d" % (total - number - 1):  # the count that opens a PTS file
            break
        if not (_is_damaged_row(cells, dialect) or _is_unfilled_row(lines[: number + 1], dialect)):
            break
        first = number
    return first


def _is_damaged_row(cells: list[bytes], dialect: Dialect) -> bool:
    held = [cells[column] for column in dialect.numeric if column < len(cells)]
    worded = sum(bool(re.match(rb"[A-Za-z\x80-\xff]{2}", cell)) for cell in held)
    if dialect.separator == BLANKS and worded and (len(cells) > dialect.numeric[-1] + 1 or not is_numeric(held[0])):
        return False  # a title with a number in it
    return any(map(is_numeric, held)) and not cells[0].endswith((b":", b"="))


def _is_unfilled_row(lines: list[bytes], dialect: Dialect) -> bool:
    """Whether the last line has nothing but gaps for numbers, and stands below a header, where no title would."""
    rows = [dialect.cells(line) for line in lines]
    held = [[row[column] if column < len(row) else b"" for column in dialect.numeric] for row in rows]
    unfilled = [all(is_missing(cell) or _GAP.fullmatch(cell) for cell in cells) for cells in held]
    whole = any(held[-1]) or lines[-1].count(dialect.separator) >= dialect.numeric[-1]
    headed = any(all(cells[1:]) and cells[-1] and not empty for cells, empty in zip(held, unfilled, strict=True))
    return unfilled[-1] and whole and headed


def headers(above: list[bytes], dialect: Dialect, width: int) -> list[Names]:
    """Each reading of the lines `above` the rows as column names, the nearest line first.

    Only the caller, who knows which names to expect, can tell a header from a title or a row of units.
    """
    found = []
    for line in reversed(above):
        bare = _UNIT.sub(b"", line.lstrip(b" #%/"))
        before, _, after = bare.partition(b":")
        for text in dict.fromkeys((bare, before, after)):
            found += [tuple(map(column_name, cells)) for cells in _divisions(text, dialect, width)]
    return found


def titles(above: list[bytes], dialect: Dialect, width: int) -> list[Names]:
    """As the file spells them: each line's names for the columns, if it has as many, the nearest line first."""
    found = []
    for line in reversed(above):
        bare = line.lstrip(b" #%/")
        divisions = _divisions(bare, dialect, width) or _divisions(_UNIT.sub(b"", bare), dialect, width)
        found += [tuple(map(decoded, cells)) for cells in divisions[:1]]
    return found


def _divisions(text: bytes, dialect: Dialect, width: int) -> list[list[bytes]]:
    """The ways to cut a header into a name for each column. It need not use the rows' separator."""
    least, divisions = dialect.numeric[-1] + 1, []
    for separator in dict.fromkeys((dialect.separator, *SEPARATORS)):
        cells = split(text.partition(b"#")[0], separator)
        if least <= len(cells) <= width or (len(cells) > width and separator == dialect.separator != BLANKS):
            divisions.append(cells)
    if len(words := text.split()) == 2 * width:  # as in `source vertex target vertex`
        divisions.append([b" ".join(words[start : start + 2]) for start in range(0, len(words), 2)])
    return divisions


def column_name(cell: bytes) -> str:
    """Lower-case words: `Target_ID` and `targetId` are both `target id`."""
    spaced = re.sub(rb"(?<=[a-z])(?=[A-Z])", b" ", _UNIT.sub(b"", cell))
    return b" ".join(re.findall(rb"[a-z0-9]+", spaced.lower())).decode()
