"""Which columns of a point table hold coordinates, colours and normals."""

import re
from dataclasses import dataclass

import numpy as np

from gwkit.arrays import Floats
from gwkit.io.formats.table import TextTable

_PLACE = r"(?:points?|pos|position|coords?|coordinates?|vertex|location|utm|p|v)"
_UNIT = r"(?: (?:[mcuk]?m|ft|in|px|deg))?"
_HEIGHTS = "height|elevation|elev|altitude|alt|level|depth|h|hohe|hoehe|h he"
_MAP_AXES = [("easting|east|e", "northing|north|n"), ("longitude|long?|lng", "latitude|lat")]
_INDEX = r"|unnamed 0|(?:(?:point|pt|vertex|node|row) ?)?(?:id|index|idx|no|nr|num|number)|i|point|vertex|node|row"
_COLORS = [
    [rf"(?:(?:colou?r|diffuse) )?(?:{name[0]}f?|{name})" for name in ("red", "green", "blue")],
    [rf"(?:colou?rs?|rgba?) {at}" for at in range(3)],
]
_NORMALS = [rf"(?:n|norm|normals?) ?{axis}|{axis} ?normal|normals? {at}" for at, axis in enumerate("xyz")]
_PROOF_OF_INDEX = 8  # rows; fewer may count up by chance


@dataclass(frozen=True)
class Roles:
    """The columns of each part of a shape, empty for a part that the table lacks."""

    points: list[int]
    colors: list[int]
    normals: list[int]


def roles_by_name(table: TextTable) -> Roles | None:
    """What the header says, if it names the coordinates."""
    x, y, z = (rf"(?:{_PLACE} ?)?{axis}(?: ?{_PLACE})?|{_PLACE} {at}" for at, axis in enumerate("xyz"))
    planes = [(x, y), *_MAP_AXES]
    for axes in [(*plane, third) for plane in planes for third in (z, _HEIGHTS)] + planes:
        if points := table.named(*(f"(?:{axis}){_UNIT}" for axis in axes)):
            colors = table.named(*_COLORS[0]) or table.named(*_COLORS[1]) or []
            normals = table.named(*_NORMALS[: len(points)]) or []
            if len(points) == 2:
                points += _unnamed_third_axis(table, points)
            return Roles(points, colors, normals if len(normals) == len(points) else [])
    return None


def _unnamed_third_axis(table: TextTable, plane: list[int]) -> list[int]:
    """A column after the plane's whose name only begins like a third axis, such as `Z ellipsoid`."""
    after = max(plane) + 1
    names = [header[after] for header in table.headers if len(header) > after]
    return [after] if any(re.search(rf"\b(?:z|{_HEIGHTS})\b", name) for name in names) else []


def unnamed_columns(table: TextTable) -> list[int]:
    """The numeric columns, without a first one that the header calls an index."""
    columns = list(table.numeric)
    return columns[1:] if len(columns) > 2 and table.named(_INDEX) == columns[:1] else columns


def roles_by_value(values: Floats, extension: str) -> Roles:
    """Coordinates come first, after any index. Colours and normals are told by the extension, or by their values."""
    width = values.shape[1]
    if width >= 6 and extension in (".xyzn", ".xyzrgb") and (width == 6 or not _opens_with_index(values)):
        return Roles([0, 1, 2], *(([], [3, 4, 5]) if extension == ".xyzn" else ([3, 4, 5], [])))
    first = int(extension != ".pts" and _opens_with_index(values))
    triples = [[at, at + 1, at + 2] for at in range(first + 3, width - 2)]
    normals = next((triple for triple in triples if _are_normals(values[:, triple])), [])
    colors = [triple for triple in triples if not set(triple) & set(normals) and _are_colors(values[:, triple])]
    if len(colors) > 1 and (extension == ".pts" or not _is_opaque(values[:, colors[1][-1]])):
        colors = colors[1:]  # four such columns are an intensity and a colour, unless the last is an opacity
    return Roles(list(range(first, min(first + 3, width))), colors[0] if colors else [], normals)


def _opens_with_index(values: Floats) -> bool:
    count, width = values.shape
    if width < 4 or count < 2 or (values[:, 0] % 1 != 0).any():
        return False
    steps = np.diff(values[:, 0])
    if count < _PROOF_OF_INDEX:
        return width != 6 and values[0, 0] in (0, 1) and bool((steps == 1).all())
    # Numbers with gaps are an index too, if the coordinates beside them are not whole.
    return bool((steps == 1).all() or ((steps > 0).all() and (values[:, 1:4] % 1 > 0).any()))


def _are_normals(triple: Floats) -> bool:
    lengths = np.sqrt(np.einsum("ij,ij->i", triple, triple))
    lengths = lengths[lengths > 0]  # zero or NaN stands for a normal that could not be estimated
    return len(lengths) > 0 and bool((np.abs(lengths - 1) < 0.02).all())


def _are_colors(triple: Floats) -> bool:
    known = triple[~np.isnan(triple)]
    if not known.any() or known.min() < 0:
        return False
    return bool(known.max() <= 1 or (known.max() <= 65535 and (known == np.floor(known)).all()))


def _is_opaque(column: Floats) -> bool:
    return bool(np.isin(column[~np.isnan(column)], (1, 255, 65535)).all())
