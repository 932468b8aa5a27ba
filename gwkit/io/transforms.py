"""A homogeneous matrix as text."""

import numpy as np

from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.numerics.arrays import Floats


def save_transform(transform: Floats, path: PathLike) -> None:
    """A row to a line, with spaces and no header, as CloudCompare and `numpy.loadtxt` read it."""
    rows = (" ".join(np.format_float_positional(number, trim="0") for number in row) for row in transform + 0.0)
    with replacing(path) as file:
        file.write("".join(f"{row}\n" for row in rows).encode())
