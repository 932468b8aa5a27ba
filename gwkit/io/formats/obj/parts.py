"""The objects, groups, smoothing groups and materials of an OBJ file's faces."""

from pathlib import Path

import numpy as np

from gwkit.attributes import Part, Parts
from gwkit.io.formats.obj.materials import as_text, read_materials
from gwkit.io.formats.obj.statements import Statements
from gwkit.numerics.arrays import Indices

KEYWORDS = "o", "g", "s", "usemtl"
"""In the order of a part's fields. Each holds until it is given again."""


def read_parts(statements: Statements, face_lines: Indices, folder: Path) -> Parts | None:
    given = [_arguments(statements, keyword) for keyword in KEYWORDS]
    changes = np.sort(np.concatenate([lines for _, lines in given]))
    if not (len(changes) and len(face_lines)):
        return None
    is_first = np.diff(np.searchsorted(changes, face_lines), prepend=-1) > 0
    columns = [[names[at] for at in np.searchsorted(lines, face_lines[is_first])] for names, lines in given]
    materials = read_materials(_arguments(statements, "mtllib")[0][1:], set(columns[-1]) - {""}, folder)
    numbers: dict[Part, int] = {}
    parts = (
        Part(owner, group, shading, materials.get(name)) for owner, group, shading, name in zip(*columns, strict=True)
    )
    index = np.array([numbers.setdefault(part, len(numbers)) for part in parts])
    return Parts(tuple(numbers), index[np.cumsum(is_first) - 1])


def _arguments(statements: Statements, keyword: str) -> tuple[list[str], Indices]:
    """An empty one for the faces before any such statement, and then each statement's; and the statements' lines."""
    text, lines = statements.select(keyword.encode())
    return ["", *(line.replace("\r", " ").strip() for line in as_text(text).split("\n")[: len(lines)])], lines
