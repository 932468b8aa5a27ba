"""Distance matrices and weights, from files or arrays."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.arrays import Floats, as_floats, as_weights, require_finite
from gwkit.errors import FileError, InputError
from gwkit.io.arrays import read_array

_TABLES = ".csv", ".npy", ".npz", ".tsv", ".txt"
_LARGEST_PEEK = 4096  # bytes in which a text matrix shows that its rows are long


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def as_distances(given: Any, name: str) -> Floats:
    """A square matrix of distances."""
    matrix = read_array(given) if is_path(given) else as_floats(given, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name}: the table has shape {matrix.shape}; a distance matrix must be square")
    require_finite(matrix, f"{name}: distance ", non_negative=True)
    if matrix.max() > 1e30 or not np.allclose(matrix[:256], matrix[:, :256].T, 0.1, 0.1 * matrix.max()):
        raise InputError(f"{name}: these are no distances; make the matrix symmetric, with entries below 1e30")
    return matrix


def recognised_distances(given: Any) -> Floats | None:
    """The matrix, if `given` is a symmetric table with a zero diagonal, which no list of points is by chance."""
    try:
        if is_path(given):
            matrix = read_array(given) if _may_be_square(Path(given)) else None
        else:
            matrix = as_floats(given, "") if isinstance(given, np.ndarray) else None
    except (FileError, InputError, OSError, ValueError):
        return None
    if matrix is None or matrix.ndim != 2 or not 3 < len(matrix) == matrix.shape[1] or not np.isfinite(matrix).all():
        return None
    slack = 1e-6 * np.abs(matrix).max()
    hollow = np.abs(matrix.diagonal()).max() <= slack and matrix.min() >= 0
    return matrix if hollow and np.allclose(matrix[:256], matrix[:, :256].T, 0.1, slack) else None


def _may_be_square(path: Path) -> bool:
    """Spares a long list of points from being parsed twice: the rows of a large matrix are long."""
    if path.suffix.lower() not in _TABLES or not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_LARGEST_PEEK)
    return path.suffix.lower() in (".npy", ".npz") or start.count(b"\n") < 25 or path.stat().st_size < 10**6


def as_vertex_weights(given: Any, count: int, name: str) -> Floats:
    """One mass for each of `count` vertices."""
    values = read_array(given) if is_path(given) else as_floats(given, name)
    numbered = values.shape == (count, 2) and np.array_equal(values[:, 0] - values[0, 0], np.arange(count))
    values = values[:, 1] if numbered else values.ravel() if values.size == max(values.shape, default=0) else values
    weights = as_weights(values, count, os.fspath(given) if is_path(given) else name)
    return weights / weights.max()
