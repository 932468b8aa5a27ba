"""Which columns of a point table hold coordinates, colours and normals."""

import re
from dataclasses import dataclass

import numpy as np

from gwkit.io.formats.tables.table import TextTable
from gwkit.numerics.arrays import Floats

_PLACE = r"(?:points?|pos|position|coords?|coordinates?|vertex|location|utm|p|v)"
_UNIT = r"(?: (?:[mcuk]?m|ft|in|px|deg))?"
_HEIGHTS = "height|elevation|elev|altitude|alt|level|depth|h|hohe|hoehe|h he"
GEOGRAPHIC = "(?:longitude|long?|lng)(?: deg)?", "(?:latitude|lat)(?: deg)?"
_MAP_AXES = [("easting|east|e", "northing|north|n"), GEOGRAPHIC]
_INDEX = r"|unnamed 0|(?:(?:point|pt|vertex|node|row) ?)?(?:id|index|idx|no|nr|num|number)|i|point|vertex|node|row"
_COLORS = [
    [rf"(?:(?:colou?r|diffuse) )?(?:{name[0]}f?|{name})" for name in ("red", "green", "blue")],
    [rf"(?:colou?rs?|rgba?) {at}" for at in range(3)],
]
_NORMALS = [rf"(?:n|norm|normals?) ?{axis}|{axis} ?normal|normals? {at}" for at, axis in enumerate("xyz")]
_COMPONENTS = r"(?:x )?(?:pca?|umap|t ?sne|n?mds|pcoa|dim|dimension|comp|component|feature|axis|latent|emb|embedding)"
_ANY_COLUMN = r"v|x|var|col|column|field|unnamed|"  # what programs call columns that have no names
_PROOF_OF_INDEX = 8  # rows; fewer may count up by chance
_DISTINCT_NUMBERS = 0.9  # share of the rows; a survey measures some points twice
MOST_UNNAMED = 12  # columns: an index, a position, an intensity, a colour with opacity and a normal


@dataclass(frozen=True)
class Roles:
    """The columns of each part of a shape, empty for a part that the table lacks."""

    points: list[int]
    colors: list[int]
    normals: list[int]
    first_column_doubtful: bool = False


def roles_by_name(table: TextTable) -> Roles | None:
    """What the header says, if it names the coordinates."""
    series = _numbered_series(table)
    x, y, z = (rf"(?:{_PLACE} ?)?{axis}(?: ?{_PLACE})?|{_PLACE} {at}" for at, axis in enumerate("xyz"))
    planes = [(x, y), *_MAP_AXES]
    for axes in [(*plane, third) for plane in planes for third in (z, _HEIGHTS)] + planes:
        if points := table.named(*(f"(?:{axis}){_UNIT}" for axis in axes)):
            if len(points) == 2:
                points += _unnamed_third_axis(table, points)
            return with_named_extras(table, series if set(points) < set(series) else points)
    return with_named_extras(table, series) if series else None


def with_named_extras(table: TextTable, points: list[int]) -> Roles:
    """These coordinates, and the colours and normals that the header names among the other columns."""
    colors = table.named(*_COLORS[0]) or table.named(*_COLORS[1]) or []
    normals = (len(points) <= 3 and table.named(*_NORMALS[: len(points)])) or []
    colors, normals = ([] if set(part) & set(points) else part for part in (colors, normals))
    return Roles(points, colors, normals)


def _numbered_series(table: TextTable) -> list[int]:
    """Columns such as PC1 to PC8, if the numbers open with them, after any index."""
    for names in table.headers:
        stems = {
            at: found[1] for at in table.numeric if (found := re.fullmatch(r"(.*?) ?\d+", "".join(names[at : at + 1])))
        }
        by_stem: dict[str, list[int]] = {}
        for at, stem in stems.items():
            by_stem.setdefault(stem, []).append(at)
        for stem, series in by_stem.items():
            leads = len(series) > 3 and series[0] in table.numeric[:2] and not re.fullmatch(_ANY_COLUMN, stem)
            if leads or (len(series) > 1 and re.fullmatch(_COMPONENTS, stem)):
                return series
    return []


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
    index, doubtful = (False, False) if extension == ".pts" else _opens_with_index(values)
    if width >= 6 and extension in (".xyzn", ".xyzrgb") and (width == 6 or not index):
        return Roles([0, 1, 2], *(([], [3, 4, 5]) if extension == ".xyzn" else ([3, 4, 5], [])))
    first = int(index)
    triples = [[at, at + 1, at + 2] for at in range(first + 3, width - 2)]
    normals = next((triple for triple in triples if _are_normals(values[:, triple])), [])
    colors = [triple for triple in triples if not set(triple) & set(normals) and _are_colors(values[:, triple])]
    if len(colors) > 1 and (extension == ".pts" or not _is_opaque(values[:, colors[1][-1]])):
        colors = colors[1:]  # four such columns are an intensity and a colour, unless the last is an opacity
    return Roles(list(range(first, min(first + 3, width))), colors[0] if colors else [], normals, doubtful)


def has_scan_extras(values: Floats, roles: Roles) -> bool:
    """Normals or byte colours. Numbers from 0 to 1 are as likely to be features."""
    return bool(roles.normals or (roles.colors and np.nanmax(values[:, roles.colors]) > 1))


def _opens_with_index(values: Floats) -> tuple[bool, bool]:
    """Whether the first column is taken to number the points, and whether that is in doubt."""
    first = values[np.isfinite(values[:, 0]), 0]
    count, width = len(first), values.shape[1]
    if width < 3 or count < 2 or (first % 1 != 0).any():
        return False, False
    steps, many = np.diff(first), count >= _PROOF_OF_INDEX
    fractional = np.array([(column % 1 > 0).any() for column in values[:, 1:4].T])
    rising, counting = bool((steps > 0).all()), bool((steps == 1).all())
    if width == 3:
        return False, many and rising and bool(fractional.all())
    if counting and (many or (width != 6 and first[0] in (0, 1))):
        return True, False
    distinct = len(np.unique(first)) >= _DISTINCT_NUMBERS * count and first.min() >= 0
    if many and ((rising and fractional.any()) or (distinct and fractional[:2].all())):
        return True, False
    # What is left may be a few survey points, numbered points on a whole grid, or a class before each point.
    if not many:
        index = distinct and bool(fractional.all()) and not (width == 6 and _are_normals(values[:, 3:]))
        return index, index
    return False, rising or bool(fractional.all())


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
