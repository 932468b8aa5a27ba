"""Sorting the lines of an OBJ file by keyword, without a Python loop over them."""

import re

import numpy as np

from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.rows import word_starts
from gwkit.io.formats.common.text import plain_text, require_text, without_comments
from gwkit.numerics.arrays import Indices, Mask

# A backslash before a vertex or a face ends a Windows path: joining there would renumber the vertices.
_CONTINUATION = re.compile(rb"\\[ \t]*\n(?![ \t]*(?:v|vn|f)[ \t])")
_JOINT = b"\r"  # blank to the parser and absent from plain text, so it can stand for a joined line end
_BLANKS = b" \t\n\r\v\f"
_NUMERIC = b"0123456789+-.,;"


class Statements:
    """The statements of a file: its lines, without comments and with continued ones joined."""

    def __init__(self, data: bytes) -> None:
        text = without_comments(plain_text(data))
        require_text(text)
        self.ends_mid_line = not text.endswith(b"\n")
        self._text = (_CONTINUATION.sub(_JOINT, text) if b"\\" in text else text) + b"\n"
        self._codes = np.frombuffer(self._text + b"  ", np.uint8)
        self._ends = np.flatnonzero(self._codes == ord("\n")) + 1
        starts = np.concatenate([[0], self._ends[:-1]])
        self._keywords = self._skip_indents(starts)
        self.lines: Indices = np.arange(1, len(starts) + 1)
        if _JOINT in self._text:
            self.lines += np.searchsorted(np.flatnonzero(self._codes == ord(_JOINT)), starts)
        self._refuse_stray_numbers()

    def select(self, keyword: bytes) -> tuple[bytes, Indices]:
        """The arguments of each statement with this keyword, one to a line, and their lines in the file."""
        chosen = self._has(len(keyword), _BLANKS)
        for position in range(len(keyword)):
            letter = keyword[position : position + 1]
            chosen &= self._has(position, letter + letter.upper())
        bounds = np.column_stack([self._keywords[chosen] + len(keyword), self._ends[chosen]]).ravel()
        inside = np.repeat(np.arange(len(bounds)) % 2 == 1, np.diff(bounds, prepend=0))
        return self._codes[: len(inside)][inside].tobytes(), self.lines[chosen]

    def _skip_indents(self, starts: Indices) -> Indices:
        if not np.isin(self._codes[starts], list(_BLANKS.replace(b"\n", b""))).any():
            return starts
        words = np.append(word_starts(self._text), len(self._text))
        return np.minimum(words[np.searchsorted(words, starts)], self._ends - 1)

    def _has(self, position: int, choices: bytes) -> Mask:
        wanted = np.zeros(256, bool)
        wanted[list(choices)] = True
        return wanted[self._codes.take(self._keywords + position, mode="clip")]

    def _refuse_stray_numbers(self) -> None:
        """Unknown statements are passed over, but these are damaged vertices or faces."""
        stray = self._has(0, _NUMERIC) | (self._has(0, b"vf") & self._has(1, _NUMERIC))
        if stray.any():
            index = stray.argmax()
            statement = quote(self._text[self._keywords[index] : self._ends[index] - 1])
            remedy = "begin it with a keyword such as v or f, and a space"
            raise FormatFault(f"line {self.lines[index]}", f"{statement} is not an OBJ statement", remedy)
