"""A homogeneous matrix as text."""

from pathlib import Path

import numpy as np

from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.numerics.arrays import Floats

_LONGEST = 2**13  # bytes of such a file in up to 16 dimensions


def save_transform(transform: Floats, path: PathLike) -> None:
    """A row to a line, with spaces and no header, as CloudCompare and `numpy.loadtxt` read it."""
    rows = (" ".join(np.format_float_positional(number, trim="0") for number in row) for row in transform + 0.0)
    with replacing(path) as file:
        file.write("".join(f"{row}\n" for row in rows).encode())


def is_saved_transform(path: Path) -> bool:
    """Whether it is a square table whose last row is that of every homogeneous matrix."""
    try:
        with path.open("rb") as file:
            rows = [line.split() for line in file.read(_LONGEST).splitlines()]
    except OSError:
        return False
    return len(rows) > 1 and rows[-1] == [b"0.0"] * (len(rows) - 1) + [b"1.0"]
