"""The XML formats for polygonal data and unstructured grids."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault
from gwkit.io.formats.common.records import Lists, Numbers
from gwkit.io.formats.vtk.piece import KIND, Piece, from_offsets, no_lists, not_a_surface, polyhedron_faces
from gwkit.io.formats.vtk.xml_arrays import Arrays

COLOR_NAMES = "rgb", "rgba", "colors", "color"
_APPENDED = re.compile(rb"<AppendedData\b([^>]*)>\s*_")


def read_xml(data: bytes) -> list[Piece]:
    appended = _APPENDED.search(data)  # raw data is no XML, so the document is closed before it
    root = _parsed(data[: appended.start()] + b"</VTKFile>" if appended else data)
    rest = memoryview(data)[appended.end() if appended else len(data) :]
    arrays = Arrays(root, rest, bool(appended and b"raw" in appended[1]), len(data))
    if root.get("type") not in ("PolyData", "UnstructuredGrid"):
        raise not_a_surface()
    pieces = [_piece(element, arrays) for element in root.iterfind("*/Piece")]
    if pieces and (space := root.find("*/FieldData/*[@Name='SPACE']")) is not None:
        pieces[0].space = arrays.read(space).tobytes()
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
        piece.point_data = _colors_and_normals(section, arrays, len(piece.points))
    return piece


def _colors_and_normals(section: Element, arrays: Arrays, count: int) -> dict[str, Numbers]:
    """The other arrays are not unpacked. Viewers show the active scalars as colours if they are bytes."""
    found = {}
    for array in section.iterfind("DataArray"):
        name, width = array.get("Name", ""), array.get("NumberOfComponents", "").strip()
        if name == section.get("Normals") or (name == section.get("Scalars") and array.get("type") == "UInt8"):
            name = "normals" if name == section.get("Normals") else "colors"
        if name.lower() in (*COLOR_NAMES, "normals") and width in ("3", "4"):
            if len(values := arrays.read(array)) != count * int(width):
                raise FormatFault(KIND, f"its {name.lower()} do not fit its {count:,} points", CUT_SHORT)
            found[name.lower()] = values.reshape(count, int(width))
    return found
