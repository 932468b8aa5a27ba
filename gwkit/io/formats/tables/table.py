"""Tables of numbers as people and spreadsheets save them. Only a sample of the lines is looked at in Python."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.rows import word_starts
from gwkit.io.formats.common.text import plain_text, require_text
from gwkit.io.formats.tables.cells import BLANKS, Dialect, is_numeric, missing_as_nan, sniff, unquoted
from gwkit.io.formats.tables.header import Names, first_row, headers, titles
from gwkit.numerics.arrays import Floats, Indices

_SAMPLE = 200  # lines from the top, and as many from all over
_ROWS_AT_A_TIME = 1 << 14
_COMMENTS = {
    # Neither in a label such as `Point #3`, nor a spreadsheet's error such as `#N/A`, whose row must not vanish.
    b"#": rb"#(?<![A-Za-z]#)(?<![A-Za-z] #)(?!N/[AV]\b|[A-Z/0]+[!?]).*",
    b"//": rb"//(?<![:\w]//).*",
    b"%": rb"(?m)^[ \t]*%.*",
}
_IS_CONTENT = np.array([code not in b" \t\n\v\f,;|" for code in range(256)])
_EMPTY_CELL = re.compile(rb"(?m)^ *(?=;)|(?<=;) *(?=;|$)")
_GROUPED = re.compile(rb"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[mcuµkn]?m|ft|in|px|deg|°|%|-+|")
_PLAIN_NUMBERS = "write numbers without thousands separators, and with one kind of decimal mark"


@dataclass(frozen=True)
class _Lines:
    """Line i is `text[starts[i] : stops[i]]`, with its line feed, and is line `numbers[i]` of the file."""

    text: bytes
    starts: Indices
    stops: Indices
    numbers: Indices

    @classmethod
    def filled(cls, text: bytes) -> "_Lines":
        """The lines that hold more than separators."""
        text += b"\n"
        codes = np.frombuffer(text, np.uint8)
        stops = np.flatnonzero(codes == ord("\n")) + 1
        starts = np.append(0, stops[:-1])
        kept = np.flatnonzero(np.logical_or.reduceat(_IS_CONTENT[codes], starts))
        return cls(text, starts[kept], stops[kept], kept + 1)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | Indices) -> "_Lines":
        return _Lines(self.text, self.starts[chosen], self.stops[chosen], self.numbers[chosen])

    def each(self) -> list[bytes]:
        return [self.text[start : stop - 1] for start, stop in zip(self.starts, self.stops, strict=True)]

    def joined(self) -> bytes:
        if np.array_equal(self.starts[1:], self.stops[:-1]):
            return self.text[self.starts[0] : self.stops[-1]]
        return b"\n".join([*self.each(), b""])

    def sample(self) -> "_Lines":
        spread = np.linspace(0, len(self) - 1, _SAMPLE).astype(np.int64)
        return self[np.union1d(np.arange(min(_SAMPLE, len(self))), spread)]


@dataclass(frozen=True)
class TextTable:
    """A table whose layout is known. A column is parsed only on request, so the others may hold anything.

    Attributes:
        headers: the possible column names, as lower-case words, from the lines nearest above the rows first.
        width: how many cells a row may have before a further number is an error.
        spellings: some of the headers as the file has them.
    """

    rows: _Lines
    dialect: Dialect
    decimal_comma: bool
    headers: list[Names]
    width: int
    spellings: list[Names]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def titles(self) -> Names:
        """The columns' names as they are spelled, or none. A row of units below them is passed over."""
        rows = [row for row in self.spellings if not all(_UNIT_CELL.fullmatch(cell) for cell in row)]
        return next(iter(rows), ())

    @property
    def numeric(self) -> tuple[int, ...]:
        """The columns that hold numbers."""
        return self.dialect.numeric

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"line {self.rows.numbers[row]}"

    def skipped_line(self) -> int | None:
        """The first line among or just above the rows that has nothing but their separators."""
        if self.dialect.separator == BLANKS:
            return None
        text, separator = self.rows.text, re.escape(self.dialect.separator)
        start = text.rfind(b"\n", 0, max(self.rows.starts[0] - 1, 0)) + 1
        if self.rows.numbers[-1] - self.rows.numbers[0] == len(self) - 1:
            stop = self.rows.starts[0]
        else:
            stop = self.rows.starts[-1]
        found = re.compile(rb"(?m)^(?: *%s){%d,} *$" % (separator, max(self.numeric[-1], 1))).search(text, start, stop)
        return text.count(b"\n", 0, found.start()) + 1 if found else None

    def named(self, *patterns: str) -> list[int] | None:
        """The column whose whole name matches each regular expression, if one header has each just once."""
        for names in self.headers:
            found = [[at for at, name in enumerate(names) if re.fullmatch(pattern, name)] for pattern in patterns]
            columns = [each[0] for each in found if len(each) == 1]
            if len(set(columns)) == len(patterns):
                return columns
        return None

    def numbers(self, columns: Sequence[int], *, gaps: bool = False) -> Floats:
        """These columns of every row. Raises FormatFault at the first row that lacks a number in one.

        A cell such as NA is NaN. So is an empty one, if the row has no number at all or `gaps` are allowed.
        """
        values = np.empty((len(self), len(columns)))
        for start in range(0, len(self), _ROWS_AT_A_TIME):
            band = slice(start, start + _ROWS_AT_A_TIME)
            text = self.dialect.standard(self.rows[band].joined(), self.decimal_comma)
            try:
                values[band] = self._parse_with_missing(text, columns, gaps)
            except ValueError:
                raise self._unreadable(self.rows[band], columns, gaps) from None
            self._refuse_surplus(self.rows[band], text)
        return values

    def _parse_with_missing(self, text: bytes, columns: Sequence[int], gaps: bool) -> Floats:
        with suppress(ValueError):
            return self._parse(text, columns)
        text = missing_as_nan(text)
        if self.dialect.separator == BLANKS:
            return self._parse(text, columns)
        values, zeroed = (self._parse(_EMPTY_CELL.sub(filler, text), columns) for filler in (b"nan", b"0"))
        empty = np.isnan(values) & ~np.isnan(zeroed)
        if not gaps and (empty.any(1) & ~np.isnan(values).all(1)).any():
            raise ValueError("a row is partly empty")
        return values

    def _parse(self, text: bytes, columns: Sequence[int]) -> Floats:
        delimiter = None if self.dialect.separator == BLANKS else ";"
        return np.loadtxt(io.StringIO(text.decode()), comments=None, delimiter=delimiter, usecols=columns, ndmin=2)

    def _unreadable(self, rows: _Lines, columns: Sequence[int], gaps: bool) -> FormatFault:
        for number, line in zip(rows.numbers, rows.each(), strict=True):
            text = self.dialect.standard(line, self.decimal_comma)
            with suppress(ValueError):
                self._parse_with_missing(text, columns, gaps)
                continue
            for column in sorted(columns):
                try:
                    self._parse(missing_as_nan(text), [column])
                except ValueError:
                    return _cell_fault(f"line {number}", self.dialect.cells(line), column)
        return FormatFault(f"lines {rows.numbers[0]} to {rows.numbers[-1]}", "these are not rows of numbers")

    def _refuse_surplus(self, rows: _Lines, text: bytes) -> None:
        """A number too many means that a row's cells have shifted, or that two rows were joined."""
        codes = np.frombuffer(text, np.uint8)
        if self.dialect.separator == BLANKS:
            starts = word_starts(text)
        else:
            starts = np.flatnonzero(np.append(True, (codes[:-1] == ord(";")) | (codes[:-1] == ord("\n"))))
        line = np.searchsorted(np.flatnonzero(codes == ord("\n")), starts)
        surplus = np.flatnonzero(np.arange(len(line)) - np.searchsorted(line, line) == self.width)
        suspects = rows[line[surplus[np.isin(codes[starts[surplus]], list(b" +-.0123456789"))]]]
        for number, suspect in zip(suspects.numbers, suspects.each(), strict=True):
            if any(map(is_numeric, self.dialect.cells(suspect)[self.width : self.width + 1])):
                raise FormatFault(f"line {number}", f"there are more numbers than the other rows' {self.width} columns")


def read_table(data: bytes) -> TextTable:
    """Find the rows, separator, decimal mark and header of a table. Raises FormatFault if there is none."""
    text = plain_text(data)
    require_text(text)
    text = unquoted(text)
    lines = _Lines.filled(_without_comments(text))
    dialect = sniff(lines.sample().each()) if len(lines) else Dialect(BLANKS)
    if not dialect.numeric:
        place = f"line {lines.numbers[0] if len(lines) else 1}"
        raise FormatFault(place, "there is no row of numbers from here on", "check that this is the right file")
    rows = lines[first_row(lines[:_SAMPLE].each(), dialect, len(lines)) :]
    above = [line for line in text.split(b"\n", rows.numbers[0] - 1)[:-1] if line.strip()][-_SAMPLE:]
    sample = rows.sample()
    cells = [dialect.cells(line) for line in sample.each()]
    width = sorted(map(len, cells))[(len(cells) - 1) // 2]
    names, spellings = headers(above, dialect, width), titles(above, dialect, width)
    if dialect.separator != BLANKS and above:
        width = max(width, _header_width(above[-1], dialect, f"line {rows.numbers[0]}"))
    return TextTable(rows, dialect, _has_decimal_commas(cells, sample.numbers, dialect), names, width, spellings)


def _without_comments(text: bytes) -> bytes:
    for mark, comment in _COMMENTS.items():
        if mark in text:
            text = re.sub(comment, b"", text)
    return text


def _header_width(header: bytes, dialect: Dialect, place: str) -> int:
    count = len(dialect.cells(_without_comments(header)))
    if dialect.separator == b"," and count > 2 and len(dialect.numeric) == 2 * count:
        cause = f"{2 * count} numbers stand under {count} names, as if commas both divided cells and marked decimals"
        raise FormatFault(place, cause, "save the file with semicolons or with decimal points")
    return count


def _has_decimal_commas(rows: list[list[bytes]], lines: Indices, dialect: Dialect) -> bool:
    numbers = [
        (line, row[at]) for line, row in zip(lines, rows, strict=True) for at in dialect.numeric if at < len(row)
    ]
    points, commas = ([(line, cell) for line, cell in numbers if mark in cell] for mark in (b".", b","))
    if points and not commas:
        return False
    marked = points or commas
    # Three fixed decimals would be on every number, where thousands leave the small ones bare.
    if 0 < len(marked) < len(numbers) and all(_GROUPED.fullmatch(cell) for _, cell in marked):
        line, cell = marked[0]
        raise FormatFault(f"line {line}", f"the mark in {quote(cell)} may be for decimals or thousands", _PLAIN_NUMBERS)
    return not points


def _cell_fault(place: str, cells: list[bytes], column: int) -> FormatFault:
    if column >= len(cells) or not cells[column]:
        return FormatFault(place, f"column {column + 1} is empty", "fill it in or remove the row")
    remedy = _PLAIN_NUMBERS if is_numeric(cells[column]) else "correct it, or put # before a line that is not data"
    return FormatFault(place, f"{quote(cells[column])} in column {column + 1} is not a number", remedy)
