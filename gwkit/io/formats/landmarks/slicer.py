"""3D Slicer's point lists. Both readers give LPS coordinates, which Slicer assumes of a mesh file."""

import csv
import json
import re

import numpy as np

from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.io.formats.common.text import narrowed
from gwkit.numerics.arrays import Floats

RAS_TO_LPS = np.array([-1.0, -1.0, 1.0])
_SIGNS = {"RAS": RAS_TO_LPS, "0": RAS_TO_LPS, "LPS": np.ones(3), "1": np.ones(3)}
_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_SAVE_AGAIN = "save the point list from 3D Slicer again"


def read_markups(data: bytes) -> tuple[list[str], Floats]:
    """The labels and positions in a `.mrk.json` file. A point that was not placed is NaN."""
    names, rows = [], []
    try:
        for markup in json.loads(_text(data))["markups"]:
            signs = _signs(markup.get("coordinateSystem", "LPS"))
            for point in markup.get("controlPoints", []):
                placed = point.get("positionStatus", "defined") == "defined"
                names.append(str(point.get("label", "")))
                rows.append(signs * np.array(point["position"] if placed else [np.nan] * 3, float).reshape(3))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise FormatFault("the JSON", "it is no list of markups with control points", _SAVE_AGAIN) from None
    return names, np.reshape(rows, (-1, 3))


def read_fiducials(data: bytes) -> tuple[list[str], Floats]:
    """The same for a `.fcsv` file. Those that name no coordinate system are from when all were RAS."""
    text = _text(data)
    header = {key.lower(): value for key, value in re.findall(r'(?m)^"?#\s*(\w+)\s*=\s*(.*?)[\s,"]*$', text)}
    signs, columns = _signs(header.get("coordinatesystem", "RAS")), header.get("columns", _COLUMNS).split(",")
    names, rows = [], []
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip(" ,") and not line.lstrip(' "').startswith("#"):
            try:
                cells = dict(zip(map(str.strip, columns), next(csv.reader([line])), strict=False))
                rows.append(signs * [float(cells[axis]) for axis in "xyz"])
            except (KeyError, ValueError, csv.Error):
                raise FormatFault(f"line {number}", "there are no numbers for x, y and z", _SAVE_AGAIN) from None
            names.append(cells.get("label", ""))
    return names, np.reshape(rows, (-1, 3))


def _signs(system: str) -> Floats:
    if (signs := _SIGNS.get(str(system).strip().upper())) is None:
        raise FormatFault("the coordinate system", f"{quote(str(system))} is neither LPS nor RAS", _SAVE_AGAIN)
    return signs


def _text(data: bytes) -> str:
    return narrowed(data).decode("utf-8-sig", errors="replace")
