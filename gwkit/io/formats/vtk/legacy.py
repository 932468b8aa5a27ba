"""The legacy format, as text or big-endian binary, in the layouts before and since version 5."""

import re
from functools import cached_property
from itertools import islice
from urllib.parse import unquote

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.fields import as_field
from gwkit.io.formats.common.records import Lists, Numbers
from gwkit.io.formats.common.rows import filled_rows, word_starts
from gwkit.io.formats.vtk.cells import POLYHEDRON, chosen, structured_cells
from gwkit.io.formats.vtk.piece import KIND, Piece, from_counted, from_offsets, not_a_surface, polyhedron_faces
from gwkit.numerics.arrays import Indices

HEADER = re.compile(rb"(?i)(?:\xef\xbb\xbf)?\s*# *vtk[^\r\n]*(?:\r\n?|\n)[^\r\n]*\s+(ascii|binary)")
_LINE = re.compile(rb"\s*([^\r\n]*)(?:\r\n?|\n|\Z)")
_METADATA = re.compile(rb"\s*METADATA\r?\n(COMPONENT_NAMES\r?\n)?")
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n|\Z")
_TYPES = {
    **dict(char="i1", signed_char="i1", unsigned_char="u1", short="i2", unsigned_short="u2", int="i4", vtkidtype="i4"),
    **dict(unsigned_int="u4", long="i8", unsigned_long="u8", float="f4", double="f8"),
    **{f"vtktype{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)},
}
_WIDTHS = dict(vectors=3, normals=3, tensors=9, tensors6=6, global_ids=1, pedigree_ids=1, edge_flags=1)
_ROLES = dict(color_scalars="colors", normals="normals")
_MOST_WORDS = 8  # that any keyword takes
# In text, values may follow on the line of their keyword, after so many words.
_LENGTHS = dict(
    points=3, vertices=3, lines=3, polygons=3, triangle_strips=3, cells=3, cell_types=2, offsets=2, connectivity=2
)
_LENGTHS |= dict(point_data=2, cell_data=2, dataset=2, dimensions=4, field=3, color_scalars=3, texture_coordinates=4)
_LENGTHS |= dict.fromkeys(_WIDTHS, 3)


def read_legacy(data: bytes, header: re.Match[bytes]) -> Piece:
    stream, piece, dimensions = _Stream(data, header.end(), header[1].lower() == b"binary"), Piece(), None
    rows, arrays = 0, dict[str, Numbers]()  # of the section that is being read
    while words := stream.line():
        match words:
            case ["dataset", kind]:
                if kind not in ("polydata", "unstructured_grid", "structured_grid"):
                    raise not_a_surface()
            case ["dimensions", *counts] if len(counts) == 3:
                dimensions = [*map(stream.count, counts)]
            case ["points", count, kind]:
                piece.points = stream.array(stream.count(count), 3, kind)
            case ["vertices" | "lines" | "polygons" | "triangle_strips" | "cells" as kind, count, size]:
                cells = stream.cells(stream.count(count), stream.count(size))
                if kind not in ("vertices", "lines"):
                    setattr(piece, kind.removeprefix("triangle_"), cells)
            case ["cell_types", count]:
                piece.types = stream.array(stream.count(count), 1, "int").astype(np.int64).ravel()
            case ["point_data" | "cell_data" as section, count]:
                rows, arrays = stream.count(count), piece.point_data if section == "point_data" else {}
            case ["field", _, count]:
                arrays.update(fields := stream.fields(stream.count(count)))
                piece.notes |= {name.upper(): str(each.flat[0]) for name, each in fields.items() if each.size == 1}
            case _:
                arrays.update(found := stream.attribute(words, rows))
                if arrays is piece.point_data and words[0] in _ROLES:
                    piece.roles[_ROLES[words[0]]] = next(iter(found))
    if dimensions:
        piece.cells, piece.types = structured_cells(dimensions, len(piece.points))
    elif len(piece.types) == len(piece.cells.lengths):
        piece.polyhedron_faces = polyhedron_faces(chosen(piece.cells, piece.types == POLYHEDRON))
    return piece


class _Stream:
    def __init__(self, data: bytes, start: int, binary: bool) -> None:
        self._data, self._at, self._binary = data, start, binary
        self._spelled: list[str] = []

    def line(self, length: int | None = None) -> list[str]:
        """The words of the next that is not blank, in lower case. Text is read only as far as its keyword needs."""
        found = _LINE.match(self._data, self._at)
        assert found
        words, self._at = [*islice(re.finditer(rb"\S+", found[1]), _MOST_WORDS)], found.end()
        keyword = words[0][0].decode(errors="replace").lower() if words else ""
        length = length or _LENGTHS.get(keyword, _MOST_WORDS)
        if keyword == "scalars" and length == _MOST_WORDS:  # its width is optional
            length = next((at for at, word in enumerate(words) if word[0].lower() == b"lookup_table"), 4)
        if not self._binary and len(words) > length:
            words, self._at = words[:length], found.start(1) + words[length - 1].end()
        self._spelled = [word[0].decode(errors="replace") for word in words]
        return [word.lower() for word in self._spelled]

    def name(self, at: int) -> str:
        """A word of the last line, as it is spelled."""
        return unquote(self._spelled[at])

    def count(self, word: str) -> int:
        if not re.fullmatch("[0-9]{1,18}", word):
            raise self._fault(f"expected a count, found {quote(word)}")
        return int(word)

    def cells(self, count: int, size: int) -> Lists:
        before = self._at
        if len(words := self.line()) != 2 or words[0] != "offsets":
            self._at = before
            return from_counted(self.array(size, 1, "int"))
        offsets = self.array(count, 1, words[1])
        return from_offsets(offsets[1:], self.array(size, 1, self._after("connectivity")))

    def fields(self, count: int) -> dict[str, Numbers]:
        arrays = {}
        for _ in range(count):
            match self.line(4):
                case [_, width, rows, kind]:
                    name = self.name(0)
                    arrays[name] = self.array(self.count(rows), self.count(width), kind)
                case words if words != ["null_array"]:
                    raise self._fault(f"expected an array of a field, found {quote(' '.join(words))}")
        return arrays

    def attribute(self, words: list[str], rows: int) -> dict[str, Numbers]:
        color = "unsigned_char" if self._binary else "float"
        name = self.name(1) if words[1:] else ""
        match words:
            case ["scalars", _, kind, *width]:
                before = self._at
                if self.line(2)[:1] != ["lookup_table"]:
                    self._at = before
                return {name: self.array(rows, self.count(width[0]) if width else 1, kind)}
            case ["color_scalars", _, width]:
                return {name: self.array(rows, self.count(width), color)}
            case ["lookup_table", _, size]:
                self.array(self.count(size), 4, color)
                return {}
            case ["texture_coordinates", _, width, kind]:
                return {name: self.array(rows, self.count(width), kind)}
            case [role, _, kind] if role in _WIDTHS:
                return {name: self.array(rows, _WIDTHS[role], kind)}
        raise self._fault(f"{quote(' '.join(words))} begins no section of a VTK file")

    def array(self, rows: int, width: int, kind: str) -> Numbers:
        """Any metadata after the values is passed over."""
        values = self._values(rows, width, kind)
        if found := _METADATA.match(self._data, self._at):
            self._at = found.end()
            for _ in range(width if found[1] else 0):  # a component's name may be a blank line
                self._text_line()
            self._at = next(_BLANK_LINE.finditer(self._data, self._at - 1)).end()
        return values

    def _values(self, rows: int, width: int, kind: str) -> Numbers:
        count = rows * width
        if kind in ("string", "utf8_string", "variant"):
            return np.array([self._string(kind) for _ in range(count)], str).reshape(rows, width)
        if kind not in (*_TYPES, "bit"):
            raise self._fault(f"{quote(kind)} is not a VTK type")
        if not self._binary:
            values = self._words(count).reshape(rows, width)
            return as_field(values, np.dtype(_TYPES.get(kind, "u1"))).reshape(rows, width)
        if kind == "bit":
            return np.unpackbits(np.frombuffer(self._bytes(-(-count // 8)), np.uint8))[:count].reshape(rows, width)
        code, end = _TYPES[kind], self._at + 8 * count
        if kind.endswith("long") and self._data[end : end + 1] not in (b"\n", b"\r") and end != len(self._data):
            code = code.replace("8", "4")  # as on Windows
        return np.frombuffer(self._bytes(count * int(code[1])), f">{code}").reshape(rows, width)

    def _after(self, keyword: str) -> str:
        if len(words := self.line()) != 2 or words[0] != keyword:
            raise self._fault(f"expected {keyword.upper()}")
        return words[1]

    def _string(self, kind: str) -> str:
        if not self._binary or kind == "variant":
            return unquote(self._text_line().decode(errors="replace").rstrip("\r\n"))
        first = self._bytes(1)[0]  # its top two bits say how many bytes the length takes
        size = int.from_bytes(bytes([first & 63]) + self._bytes((8 >> (first >> 6)) - 1), "big")
        return self._bytes(size).decode(errors="replace")

    def _text_line(self) -> bytes:
        return self._bytes((self._data.find(b"\n", self._at) + 1 or len(self._data) + 1) - self._at)

    def _bytes(self, size: int) -> bytes:
        if self._at + size > len(self._data):
            raise self._too_short()
        self._at += size
        return self._data[self._at - size : self._at]

    @cached_property
    def _word_starts(self) -> Indices:
        return np.append(word_starts(self._data), len(self._data))

    def _words(self, count: int) -> Numbers:
        if (stop := int(np.searchsorted(self._word_starts, self._at)) + count) >= len(self._word_starts):
            raise self._too_short()
        line = self._data.count(b"\n", 0, self._at) + 1
        return filled_rows(self._bytes(int(self._word_starts[stop]) - self._at), line).values

    def _too_short(self) -> FormatFault:
        return FormatFault(KIND, "it holds fewer values than it declares", CUT_SHORT)

    def _fault(self, cause: str) -> FormatFault:
        return FormatFault(f"byte {self._at}", cause)
