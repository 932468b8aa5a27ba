"""How the lines of a text table divide into cells, and which cells hold numbers."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gwkit.numerics.arrays import Indices, Mask

BLANKS = b" "  # as a separator: any run of spaces and tabs
SEPARATORS = b";", b"|", b"\t", b",", BLANKS  # of two that fit equally, the earlier is less likely an accident

_SPECIAL, _HIDDEN = b",; \t|#", b"\1\2\3\4\5\6"
_HIDE, _SHOW = bytes.maketrans(_SPECIAL, _HIDDEN), bytes.maketrans(_HIDDEN, _SPECIAL)
_NUMBER = re.compile(rb"(?i)[-+]?((\d+([.,]\d+|\.)?|[.,]\d+)(e[-+]?\d+)?|nan|inf|infinity)")
# Also what is only meant as a number, such as 1,234.5: its column must be refused, not skipped as text.
_NUMERIC = re.compile(rb"(?i)[-+]?([.,]?\d[-+\d.,;'\se]*|nan|inf|infinity)")
_DATE = re.compile(rb"\d{4}-\d\d-\d\d|\d\d?([-.])\d\d?\1\d{4}")
_MISSING = rb"(?i:na|#?n/a|#nv|<na>|null|none|missing)"  # as R, spreadsheets, pandas and databases write it
_MISSING_CELL = re.compile(rb"(?<![^\s;])%s(?![^\s;])" % _MISSING)
_WORD = rb"(?!(?i:nan|inf)\b|%s(?!\S))[A-Za-z\x80-\xff]\S*" % _MISSING
_LABEL = re.compile(rb"(?m)^[ \t]*%s(?:[ \t]+%s)+" % (_WORD, _WORD))
# A quote that is alone in its cell is a ditto mark.
_QUOTED_CELL = re.compile(rb'(?<![^\s,;|])"(?![\n,;|\t])(?:[^"]|""){0,4096}"(?![^\s,;|])')
_BREAK = b"\7"


def unquoted(text: bytes) -> bytes:
    """`text` without quotes, and with stand-ins for the separators that they protected."""
    if b'"' not in text:
        return text
    codes, quotes, inside, ends = _quoting(text)
    if inside[ends].any():
        text = _with_whole_rows(text)
        codes, quotes, inside, ends = _quoting(text)
    # A stray quote, such as an inch mark, reaches no further than its line.
    inside ^= np.repeat(np.append(False, inside[ends[:-1]]), np.diff(ends, prepend=-1))
    hidden = np.frombuffer((text + b"\n").translate(_HIDE), np.uint8)
    return np.where(inside, hidden, codes)[~quotes][:-1].tobytes()


def _quoting(text: bytes) -> tuple[np.ndarray, Mask, Mask, Indices]:
    """The bytes, which are quotes, which lie between quotes, and where the lines end."""
    codes = np.frombuffer(text + b"\n", np.uint8)
    quotes = codes == ord('"')
    return codes, quotes, np.logical_xor.accumulate(quotes), np.flatnonzero(codes == ord("\n"))


def _with_whole_rows(text: bytes) -> bytes:
    """Line breaks in quoted cells move behind their row, so that later lines keep their numbers."""
    text = _QUOTED_CELL.sub(lambda cell: cell[0].replace(b"\n", _BREAK), text)
    return b"\n".join(row.replace(_BREAK, b" ") + b"\n" * row.count(_BREAK) for row in text.split(b"\n"))


def split(line: bytes, separator: bytes) -> list[bytes]:
    """The cells of an unquoted line, without empty ones at its end."""
    cells = [cell.translate(_SHOW).strip() for cell in line.split(None if separator == BLANKS else separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_numeric(cell: bytes) -> bool:
    """Whether a cell is meant as a number, readable or not."""
    return bool(_NUMERIC.fullmatch(cell)) and not _DATE.match(cell)


def is_missing(cell: bytes) -> bool:
    return bool(_MISSING_CELL.fullmatch(cell))


def missing_as_nan(standard: bytes) -> bytes:
    return _MISSING_CELL.sub(b"nan", standard)


@dataclass(frozen=True)
class Dialect:
    """What divides the cells, and which columns of a typical row are numeric."""

    separator: bytes
    numeric: tuple[int, ...] = ()

    def cells(self, line: bytes) -> list[bytes]:
        return split(self._with_whole_labels(line), self.separator)

    def fits(self, line: bytes) -> bool:
        cells = self.cells(line)
        if len(cells) <= self.numeric[-1]:
            return False
        return all(is_numeric(cells[column]) or is_missing(cells[column]) for column in self.numeric)

    def standard(self, text: bytes, decimal_comma: bool) -> bytes:
        """`text` in ASCII with decimal points, divided by semicolons or, if it was, by blanks."""
        table = bytearray(range(128)) + b"?" * 128
        table[ord(";")] = ord("?")
        if decimal_comma:
            table[ord(",")] = table[_HIDE[ord(",")]] = ord(".")
        if self.separator != BLANKS:
            table[ord(self.separator)], table[_HIDE[ord(" ")]] = ord(";"), ord(" ")
        return self._with_whole_labels(text).translate(table)

    def _with_whole_labels(self, text: bytes) -> bytes:
        """Between blanks, a leading label such as `left ear` is still one cell."""
        if self.separator != BLANKS or self.numeric[:1] == (0,):
            return text
        return _LABEL.sub(lambda label: label[0].strip().translate(_HIDE), text)


def sniff(lines: list[bytes]) -> Dialect:
    """The dialect under which the most lines are alike and hold readable numbers."""
    dialect = max((_trial(lines, separator) for separator in SEPARATORS), key=lambda trial: trial[0])[1]
    # Where most rows miss a value somewhere, the commonest row lacks a column that the others have.
    rows = [[at for at, cell in enumerate(dialect.cells(line)) if is_numeric(cell)] for line in lines]
    counts = Counter(column for row in rows for column in row)
    most = max(counts.values(), default=0)
    usual = {column for column, count in counts.items() if 2 * count > most}
    return Dialect(dialect.separator, tuple(sorted(usual.union(dialect.numeric))))


def _trial(lines: list[bytes], separator: bytes) -> tuple[float, Dialect]:
    votes: Counter[tuple[int, ...]] = Counter()
    alike: Counter[tuple[int, ...]] = Counter()  # a row with a gap is still like the others; but tabs may only align
    for line in reversed(lines):  # a tie goes to the later line, since titles come first
        cells = Dialect(separator).cells(line)
        if numeric := tuple(column for column, cell in enumerate(cells) if is_numeric(cell)):
            readable = all(_NUMBER.fullmatch(cells[column]) for column in numeric)
            weight = (3 if readable else 1) * (3 if len(numeric) > 1 else 2)
            gaps = [
                column for column, cell in enumerate(cells) if is_missing(cell) or (not cell and separator != b"\t")
            ]
            votes[numeric] += weight
            alike[tuple(sorted([*numeric, *gaps]))] += weight
    return max(alike.values(), default=0), Dialect(separator, votes.most_common(1)[0][0] if votes else ())
