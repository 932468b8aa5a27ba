"""3D Slicer's point lists. Both readers give LPS coordinates, which Slicer assumes of a mesh file."""

import csv
import io
import json
import re

import numpy as np

from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.spatial import in_3d
from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.landmarks.point_list import PointList, numbers
from gwkit.numerics.arrays import Floats

RAS_TO_LPS = np.array([-1.0, -1.0, 1.0])
_SIGNS = {"RAS": RAS_TO_LPS, "0": RAS_TO_LPS, "LPS": np.ones(3), "1": np.ones(3)}
_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_DEFINED, _MISSING = "2", "3"  # the status that Slicer 5 adds to a row, after the columns that it names
_SCHEMA = (
    "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/Schema/"
    "markups-schema-v1.0.3.json#"
)  # Slicer knows the format by this name
_SAVE_AGAIN = "save the point list from 3D Slicer again"


def read_markups(data: bytes) -> PointList:
    """A `.mrk.json` file."""
    names, rows = [], []
    try:
        for markup in json.loads(decoded(data))["markups"]:
            signs = _signs(markup.get("coordinateSystem", "LPS"))
            for point in markup.get("controlPoints", []):
                placed = point.get("positionStatus", "defined") == "defined"
                names.append(str(point.get("label", "")))
                rows.append(signs * np.array(point["position"] if placed else [np.nan] * 3, float).reshape(3))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise FormatFault("the JSON", "it is no list of markups with control points", _SAVE_AGAIN) from None
    return PointList(names, np.reshape(rows, (-1, 3)), convention="LPS")


def read_fiducials(data: bytes) -> PointList:
    """A `.fcsv` file. Those that name no coordinate system are from when all were RAS."""
    text = decoded(data)
    text = text.replace("\r", "" if "\n" in text else "\n")  # Slicer 5 leaves one amid a row that once ended in it
    header = {key.lower(): value for key, value in re.findall(r'(?m)^"?#\s*(\w+)\s*=\s*(.*?)[\s,"]*$', text)}
    signs = _signs(header.get("coordinatesystem", "RAS"))
    columns = [*map(str.strip, header.get("columns", _COLUMNS).split(",")), "status"]
    names, rows = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip(" ,") and not line.lstrip(' "').startswith("#"):
            try:
                cells = dict(zip(columns, next(csv.reader([line])), strict=False))
            except csv.Error as error:
                raise FormatFault(f"line {number}", str(error), _SAVE_AGAIN) from None
            row = numbers([cells[axis] for axis in "xyz" if axis in cells], 3, f"line {number}")
            rows.append(signs * ([np.nan] * 3 if cells.get("status") in ("0", "1", _MISSING) else row))
            names.append(cells.get("label", ""))
    return PointList(names, np.reshape(rows, (-1, 3)), convention="LPS")


def markups_text(marks: PointList, comment: str = "") -> str:
    """With every key that Slicer writes and that SlicerMorph or Morpho looks up. In R, null is read as NA."""
    axes = np.diag(np.ones(3) if marks.convention == "RAS" else RAS_TO_LPS).ravel().tolist()  # unturned, in RAS
    points = [
        {
            "id": str(at),
            "label": name,
            "description": "",
            "associatedNodeID": "",
            "position": row or [None] * 3,
            "orientation": axes,
            "selected": True,
            "locked": False,
            "visibility": True,
            "positionStatus": "defined" if row else "undefined",
        }
        for at, name, row in _rows(marks)
    ]
    markup = {"type": "Fiducial", "coordinateSystem": marks.convention or "LPS", "controlPoints": points}
    return (
        json.dumps({"@schema": _SCHEMA, **({"$comment": comment} if comment else {}), "markups": [markup]}, indent=1)
        + "\n"
    )


def fiducials_text(marks: PointList, comment: str = "") -> str:
    """Readers in R count the lines of the header and drop blank cells, so neither may vary."""
    text = io.StringIO()
    text.write(f"# Markups fiducial file version = 5.0\n# CoordinateSystem = {marks.convention or 'LPS'}\n")
    text.write(f"# columns = {_COLUMNS}\n")
    for at, name, row in _rows(marks):
        coordinates, status = (row, _DEFINED) if row else (["NaN"] * 3, _MISSING)
        cells = at, *coordinates, 0, 0, 0, 1, 1, 1, 0, " ".join(name.splitlines()), "", comment * (at == 1), status, 0
        csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _rows(marks: PointList) -> list[tuple[int, str, list[float] | None]]:
    """A number, a label and any position."""
    rows = [row.tolist() if np.isfinite(row).all() else None for row in in_3d(marks.points)]
    return list(zip(range(1, len(rows) + 1), marks.names, rows, strict=True))


def _signs(system: str) -> Floats:
    if (signs := _SIGNS.get(str(system).strip().upper())) is None:
        raise FormatFault("the coordinate system", f"{quote(str(system))} is neither LPS nor RAS", _SAVE_AGAIN)
    return signs
