"""The legacy format, as text or big-endian binary, in the layouts before and since version 5."""

import re
from functools import cached_property

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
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
                piece.space = fields["space"].tobytes() if "space" in fields else piece.space
            case _:
                arrays.update(stream.attribute(words, rows))
    if dimensions:
        piece.cells, piece.types = structured_cells(dimensions, len(piece.points))
    elif len(piece.types) == len(piece.cells.lengths):
        piece.polyhedron_faces = polyhedron_faces(chosen(piece.cells, piece.types == POLYHEDRON))
    return piece


class _Stream:
    def __init__(self, data: bytes, start: int, binary: bool) -> None:
        self._data, self._at, self._binary = data, start, binary

    def line(self) -> list[str]:
        """The words of the next that is not blank, in lower case."""
        found = _LINE.match(self._data, self._at)
        assert found
        self._at = found.end()
        return found[1].decode(errors="replace").lower().split()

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
            match self.line():
                case [name, width, rows, kind]:
                    arrays[name] = self.array(self.count(rows), self.count(width), kind)
                case words if words != ["null_array"]:
                    raise self._fault(f"expected an array of a field, found {quote(' '.join(words))}")
        return arrays

    def attribute(self, words: list[str], rows: int) -> dict[str, Numbers]:
        color = "unsigned_char" if self._binary else "float"
        match words:
            case ["scalars", name, kind, *width]:
                before = self._at
                if self.line()[:1] != ["lookup_table"]:
                    self._at = before
                return {name: self.array(rows, self.count(width[0]) if width else 1, kind)}
            case ["color_scalars", _, width]:
                return {"colors": self.array(rows, self.count(width), color)}
            case ["lookup_table", _, size]:
                return {"": self.array(self.count(size), 4, color)}
            case ["texture_coordinates", name, width, kind]:
                return {name: self.array(rows, self.count(width), kind)}
            case [role, name, kind] if role in _WIDTHS:
                return {role if role == "normals" else name: self.array(rows, _WIDTHS[role], kind)}
        raise self._fault(f"{quote(' '.join(words))} begins no section of a VTK file")

    def array(self, rows: int, width: int, kind: str) -> Numbers:
        """Text comes as the bytes of all its strings. Any metadata after the values is passed over."""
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
            return np.frombuffer(b"".join(self._string(kind) for _ in range(count)), np.uint8)
        if kind not in (*_TYPES, "bit"):
            raise self._fault(f"{quote(kind)} is not a VTK type")
        if not self._binary:
            values = self._words(count).reshape(rows, width)
            return values.astype(np.int64) if "char" in kind else values
        if kind == "bit":
            return np.frombuffer(self._bytes(-(-count // 8)), np.uint8)
        code, end = _TYPES[kind], self._at + 8 * count
        if kind.endswith("long") and self._data[end : end + 1] not in (b"\n", b"\r") and end != len(self._data):
            code = code.replace("8", "4")  # as on Windows
        return np.frombuffer(self._bytes(count * int(code[1])), f">{code}").reshape(rows, width)

    def _after(self, keyword: str) -> str:
        if len(words := self.line()) != 2 or words[0] != keyword:
            raise self._fault(f"expected {keyword.upper()}")
        return words[1]

    def _string(self, kind: str) -> bytes:
        if not self._binary or kind == "variant":
            return self._text_line()
        first = self._bytes(1)[0]  # its top two bits say how many bytes the length takes
        return self._bytes(int.from_bytes(bytes([first & 63]) + self._bytes((8 >> (first >> 6)) - 1), "big"))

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
