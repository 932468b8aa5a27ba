"""How the lines of a text table divide into cells, and which cells hold numbers."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

BLANKS = b" "  # as a separator: any run of spaces and tabs
SEPARATORS = b";", b"|", b"\t", b",", BLANKS  # of two that fit equally, the earlier is less likely an accident

_SPECIAL, _HIDDEN = b",; \t|#", b"\1\2\3\4\5\6"
_HIDE, _SHOW = bytes.maketrans(_SPECIAL, _HIDDEN), bytes.maketrans(_HIDDEN, _SPECIAL)
_NUMBER = re.compile(rb"(?i)[-+]?((\d+([.,]\d+|\.)?|[.,]\d+)(e[-+]?\d+)?|nan|inf|infinity)")
# Also what is only meant as a number, such as 1,234.5: its column must be refused, not skipped as text.
_NUMERIC = re.compile(rb"(?i)[-+]?([.,]?\d[-+\d.,;'\se]*|nan|inf|infinity)")
_DATE = re.compile(rb"\d{4}-\d\d-\d\d|\d\d?([-.])\d\d?\1\d{4}")
_WORD = rb"(?!(?i:nan|inf)\b)[A-Za-z\x80-\xff]\S*"
_LABEL = re.compile(rb"(?m)^[ \t]*%s(?:[ \t]+%s)+" % (_WORD, _WORD))


def unquoted(text: bytes) -> bytes:
    """`text` without quotes, and with stand-ins for the separators that they protected."""
    if b'"' not in text:
        return text
    codes = np.frombuffer(text + b"\n", np.uint8)
    quotes = codes == ord('"')
    inside, ends = np.logical_xor.accumulate(quotes), np.flatnonzero(codes == ord("\n"))
    # A stray quote, such as an inch mark, reaches no further than its line.
    inside ^= np.repeat(np.append(False, inside[ends[:-1]]), np.diff(ends, prepend=-1))
    hidden = np.frombuffer((text + b"\n").translate(_HIDE), np.uint8)
    return np.where(inside, hidden, codes)[~quotes][:-1].tobytes()


def split(line: bytes, separator: bytes) -> list[bytes]:
    """The cells of an unquoted line, without empty ones at its end."""
    cells = [cell.translate(_SHOW).strip() for cell in line.split(None if separator == BLANKS else separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_numeric(cell: bytes) -> bool:
    """Whether a cell is meant as a number, readable or not."""
    return bool(_NUMERIC.fullmatch(cell)) and not _DATE.match(cell)


@dataclass(frozen=True)
class Dialect:
    """What divides the cells, and which columns of a typical row are numeric."""

    separator: bytes
    numeric: tuple[int, ...] = ()

    def cells(self, line: bytes) -> list[bytes]:
        return split(self._with_whole_labels(line), self.separator)

    def fits(self, line: bytes) -> bool:
        cells = self.cells(line)
        return len(cells) > self.numeric[-1] and all(is_numeric(cells[column]) for column in self.numeric)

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
    return max((_trial(lines, separator) for separator in SEPARATORS), key=lambda trial: trial[0])[1]


def _trial(lines: list[bytes], separator: bytes) -> tuple[float, Dialect]:
    votes: Counter[tuple[int, ...]] = Counter()
    for line in reversed(lines):  # a tie goes to the later line, since titles come first
        cells = Dialect(separator).cells(line)
        if numeric := tuple(column for column, cell in enumerate(cells) if is_numeric(cell)):
            readable = all(_NUMBER.fullmatch(cells[column]) for column in numeric)
            votes[numeric] += (3 if readable else 1) * (3 if len(numeric) > 1 else 2)
    numeric, score = votes.most_common(1)[0] if votes else ((), 0)
    return score, Dialect(separator, numeric)
