"""Writing the distances between named shapes, and telling such files from shapes."""

import csv
import io
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gwkit.io.atomic import replacing
from gwkit.numerics.arrays import Floats

FORMAT_VERSION = 1
_CORNER = "gwkit distances"
_ENCODING = "utf-8-sig"  # without the mark, Excel guesses another


def save_npz(matrix: Floats, names: Sequence[str], path: Path) -> None:
    with replacing(path) as file:
        np.savez(file, format_version=FORMAT_VERSION, distances=matrix, names=np.array(names, dtype=str))


def save_csv(matrix: Floats, names: Sequence[str], path: Path) -> None:
    cells, text = [_as_text(name) for name in names], io.StringIO()
    table = csv.writer(text)
    table.writerow([_CORNER, *cells])
    table.writerows([cell, *row.tolist()] for cell, row in zip(cells, matrix, strict=True))
    with replacing(path) as file:
        file.write(text.getvalue().encode(_ENCODING, "backslashreplace"))


def is_saved_matrix(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".npz":
            with zipfile.ZipFile(path) as archive:
                return {"format_version.npy", "distances.npy", "names.npy"} <= set(archive.namelist())
        with path.open("rb") as file:
            return _CORNER.encode() in file.read(32)
    except (OSError, zipfile.BadZipFile):
        return False


def _as_text(name: str) -> str:
    """A spreadsheet reads any other start as a possible formula, number or date."""
    return name if name[:1].isalpha() else f"'{name}"
