"""A homogeneous matrix as text."""

from pathlib import Path

import numpy as np

from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.numerics.arrays import Floats

_LONGEST = 2**13  # bytes of such a file in up to 16 dimensions


def save_transform(transform: Floats, path: PathLike) -> None:
    """A row to a line, with spaces and no header, as CloudCompare and `numpy.loadtxt` read it."""
    exact = np.vstack([transform[:-1] + 0.0, np.eye(len(transform))[-1]])
    rows = (" ".join(np.format_float_positional(number, trim="0") for number in row) for row in exact)
    with replacing(path) as file:
        file.write("".join(f"{row}\n" for row in rows).encode())


def is_saved_transform(path: Path) -> bool:
    """Whether it is a square table whose last row is that of every homogeneous matrix."""
    try:
        with path.open("rb") as file:
            rows = [line.split() for line in file.read(_LONGEST).splitlines()]
        last = np.array(rows[-1], float)
    except (OSError, ValueError, IndexError):
        return False
    return 1 < len(rows) == len(last) and b"." in rows[-1][-1] and np.allclose(last, np.eye(len(rows))[-1])
