"""The XML formats for polygonal data and unstructured grids."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.records import Lists, Numbers
from gwkit.io.formats.vtk.piece import KIND, Piece, from_offsets, no_lists, not_a_surface, polyhedron_faces
from gwkit.io.formats.vtk.xml_arrays import Arrays

_APPENDED = re.compile(rb"<AppendedData\b([^>]*)>\s*_")


def read_xml(data: bytes) -> list[Piece]:
    appended = _APPENDED.search(data)  # raw data is no XML, so the document is closed before it
    root = _parsed(data[: appended.start()] + b"</VTKFile>" if appended else data)
    rest = memoryview(data)[appended.end() if appended else len(data) :]
    arrays = Arrays(root, rest, bool(appended and b"raw" in appended[1]), len(data))
    if root.get("type") not in ("PolyData", "UnstructuredGrid"):
        raise not_a_surface()
    pieces = [_piece(element, arrays) for element in root.iterfind("*/Piece")]
    for note in root.iterfind("*/FieldData/*") if pieces else ():
        if note.get("Name") in ("SPACE", "CRS"):
            pieces[0].notes[note.get("Name", "")] = "".join(_texts(arrays.read(note))[:1])
    return pieces


def _parsed(text: bytes) -> Element:
    try:
        if b"<!ENTITY" not in text and (root := fromstring(text.lstrip())).tag == "VTKFile":
            return root
    except (ParseError, ValueError, LookupError):
        pass
    raise FormatFault(KIND, "it is neither VTK's legacy format nor its XML, or is cut short", "copy or export it again")


def _piece(element: Element, arrays: Arrays) -> Piece:
    def named(section: str, name: str) -> Numbers | None:
        array = element.find(f"{section}/DataArray[@Name='{name}']")
        return None if array is None else arrays.read(array)

    def lists(section: str, items: str = "connectivity", ends: str = "offsets") -> Lists:
        corners, offsets = named(section, items), named(section, ends)
        if corners is None or offsets is None:
            return no_lists()
        if ends == "faceoffsets":  # -1 for a cell that is no polyhedron
            return polyhedron_faces(from_offsets(offsets[offsets >= 0], corners))
        return from_offsets(offsets, corners)

    coordinates, types = element.find("Points/DataArray"), named("Cells", "types")
    points = np.zeros(0) if coordinates is None else arrays.read(coordinates)
    piece = Piece(points[: len(points) // 3 * 3].reshape(-1, 3), lists("Polys"), lists("Strips"), lists("Cells"))
    piece.types = piece.types if types is None else types.astype(np.int64)
    piece.polyhedron_faces = lists("Cells", "face_connectivity", "face_offsets")
    if not len(piece.polyhedron_faces.lengths):
        piece.polyhedron_faces = lists("Cells", "faces", "faceoffsets")
    found = dict(Points=piece.points, Polys=piece.polygons.lengths, Strips=piece.strips.lengths, Cells=piece.types)
    for what, rows in found.items():
        declared = element.get(f"NumberOf{what}", "").strip()
        if declared.isdecimal() and int(declared) != len(rows):
            raise FormatFault(KIND, f"it declares {int(declared):,} {what.lower()}, and holds {len(rows):,}", CUT_SHORT)
    for section in element.iterfind("PointData"):
        for array in (each for each in section if each.tag in ("DataArray", "Array")):
            name = array.get("Name", "")
            piece.point_data[name] = _rows(array, arrays, len(piece.points))
            if name == section.get("Normals"):
                piece.roles["normals"] = name
            elif name == section.get("Scalars") and array.get("type") == "UInt8":  # viewers show those as colours
                piece.roles["colors"] = name
    return piece


def _rows(array: Element, arrays: Arrays, count: int) -> Numbers:
    values, width = arrays.read(array), array.get("NumberOfComponents", "").strip()
    if array.get("type") == "String":
        values = np.array(_texts(values))
    wanted = count * (int(width) if width.isdecimal() else 1)
    if array.get("type") == "Bit" and array.get("format", "ascii") != "ascii":
        values = np.unpackbits(values)[:wanted]
    if len(values) != wanted:
        raise FormatFault(
            KIND, f"its array {quote(array.get('Name', ''))} does not fit its {count:,} points", CUT_SHORT
        )
    return values.reshape(count, wanted // max(count, 1))


def _texts(codes: Numbers) -> list[str]:
    """Each ends in a 0."""
    return codes.tobytes().decode(errors="replace").removesuffix("\0").split("\0")
