"""Lines of numbers, of any lengths, parsed without a Python loop over the lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gwkit.io.formats.common.faults import EXPORT_AGAIN, FormatFault, quote
from gwkit.numerics.arrays import Floats, Indices

_CHUNK_BYTES = 1 << 18  # a word costs some 40 bytes as a Python object, so few exist at a time
_BLANK = re.compile(rb"\s")


@dataclass(frozen=True)
class Rows:
    """Row i is `values[starts[i] : starts[i] + widths[i]]`, and stands on line `lines[i]` of the file."""

    values: Floats
    starts: Indices
    widths: Indices
    lines: Indices

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | Indices) -> "Rows":
        return Rows(self.values, self.starts[chosen], self.widths[chosen], self.lines[chosen])

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"line {self.lines[row]}"

    def columns(self, first: int, stop: int) -> Floats:
        """Columns `first` up to `stop`, which every row must have."""
        self.require_width(stop)
        return self.values[self.starts[:, None] + np.arange(first, stop)]

    def require_width(self, needed: int | Indices | Floats, *, exactly: bool = False) -> None:
        """Refuse the first row that has too few numbers or, on request, too many."""
        wrong = self.widths != needed if exactly else self.widths < needed
        if wrong.any():
            row = int(wrong.argmax())
            expected = np.broadcast_to(needed, wrong.shape)[row]
            amount = "1 number" if expected == 1 else f"{expected:.12g} numbers"
            raise FormatFault(self.place(row), f"expected {amount}, found {self.widths[row]}")


def parse_rows(text: bytes, lines: Indices) -> Rows:
    """One row for each line of `text`, blank or not. `lines` numbers them as the file does."""
    line_ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    words = word_starts(text)
    bounds = np.concatenate([[0], np.searchsorted(words, line_ends), [len(words)]])[: len(lines) + 1]
    rows = Rows(np.empty(len(words)), bounds[:-1], np.diff(bounds), lines)
    done = 0
    for chunk in _chunks_of_words(text):
        try:
            rows.values[done : done + len(chunk)] = np.array(chunk, dtype=np.float64)
        except ValueError:
            _parse_one_by_one(chunk, rows, done)
        done += len(chunk)
    return rows


def filled_rows(text: bytes, first_line: int) -> Rows:
    """The rows of `text` that are not blank."""
    rows = parse_rows(text, first_line + np.arange(text.count(b"\n") + 1))
    return rows[np.flatnonzero(rows.widths)]


def word_starts(text: bytes) -> Indices:
    """The position of each word that `text.split()` gives."""
    codes = np.frombuffer(text, np.uint8)
    in_word = (codes != ord(" ")) & ((codes < ord("\t")) | (codes > ord("\r")))
    in_word[1:] &= ~in_word[:-1]
    return np.flatnonzero(in_word)


def _chunks_of_words(text: bytes) -> Iterator[list[bytes]]:
    start = 0
    while start < len(text):
        blank = _BLANK.search(text, start + _CHUNK_BYTES)
        stop = blank.end() if blank else len(text)
        yield text[start:stop].split()
        start = stop


def _parse_one_by_one(words: list[bytes], rows: Rows, first: int) -> None:
    for index, word in enumerate(words, first):
        try:
            rows.values[index] = np.nan if re.fullmatch(rb"[-+]?nan\(\w*\)", word) else float(word)
        except ValueError:
            row = int(np.searchsorted(rows.starts, index, side="right")) - 1
            remedy = "write decimals with a point, and spaces between numbers"
            raise FormatFault(
                rows.place(row), f"{quote(word)} is not a number", remedy if b"," in word else EXPORT_AGAIN
            ) from None
