"""Matrices of distances and costs, from files or arrays."""

import os
import warnings
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.errors import GwkitWarning, InputError
from gwkit.io.arrays import read_array, read_square_arrays
from gwkit.io.formats.common.gzipped import extension_of
from gwkit.io.shapes import WithColumns
from gwkit.numerics.arrays import ROUNDING, Floats, as_costs, as_floats

_ARRAYS, _TABLES = (".mat", ".npy", ".npz"), (".csv", ".tsv", ".txt")
_FEWEST_ROWS = 4  # three points in 3D may look like a matrix
_PROBED = 256  # rows that are compared with their columns
_LARGEST_PEEK = 4096  # bytes in which a text matrix shows that its rows are long


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def as_distances(given: Any, name: str) -> Floats:
    """A square matrix of distances."""
    if not is_path(given):
        return _checked(as_floats(given, name), name)
    readings = read_square_arrays(given) or [read_array(given)]
    return _checked(next(filter(_resembles_distances, readings), readings[0]), name)


def recognised_distances(given: Any, name: str) -> Floats | None:
    """The matrix, if `given` is a symmetric table with a zero diagonal, which no list of points is by chance."""
    try:
        if is_path(given):
            readings = (
                read_square_arrays(given) if not isinstance(given, WithColumns) and _may_be_square(Path(given)) else []
            )
        else:
            shape = list(getattr(given, "shape", ()))
            readings = [as_floats(given, name)] if len(shape) == 2 and shape[0] == shape[1] else []
    except (InputError, OSError, ValueError):
        return None
    readings = [matrix for matrix in readings if len(matrix) >= _FEWEST_ROWS]
    if (matrix := next(filter(_resembles_distances, readings), None)) is not None:
        return _checked(matrix, name)
    if any(map(_is_symmetric, readings)):
        cause = "this symmetric matrix is taken as coordinates, as its diagonal is not 0 or it has negative entries"
        warnings.warn(
            f"{name}: {cause}; if it holds similarities, turn them into distances", GwkitWarning, stacklevel=2
        )
    return None


def square_costs(path: Any, required: bool) -> Floats | None:
    """Any square table, which need not be symmetric. None for a file that holds something else, unless `required`."""
    readings: list[Floats] = []
    if required or (not isinstance(path, WithColumns) and _may_be_square(Path(path))):
        with nullcontext() if required else suppress(InputError):
            readings = [each for each in read_square_arrays(path) if required or len(each) >= _FEWEST_ROWS]
    if required and not readings:
        raise InputError(f"{path}: the table has shape {read_array(path).shape}; a matrix of costs must be square")
    return as_costs(next(filter(_resembles_distances, readings), readings[0]), f"{path}: cost ") if readings else None


def _checked(matrix: Floats, name: str) -> Floats:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name}: the table has shape {matrix.shape}; a distance matrix must be square")
    matrix = as_costs(matrix, f"{name}: distance ")
    if matrix.max() > 1e30 or not np.allclose(matrix[:_PROBED], matrix[:, :_PROBED].T, 0.1, 0.1 * matrix.max()):
        raise InputError(f"{name}: these are no distances; make the matrix symmetric, with entries below 1e30")
    if len(matrix) >= _FEWEST_ROWS and 0 < np.count_nonzero(matrix) < matrix.size / 2:
        cause = "most of these distances are 0, as in a graph's adjacency matrix"
        warnings.warn(
            f"{name}: {cause}; if so, pass scipy.sparse.csgraph.shortest_path of it", GwkitWarning, stacklevel=2
        )
    return matrix


def _resembles_distances(matrix: Floats) -> bool:
    """Missing entries do not count, so that such a matrix is refused and not taken for coordinates."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not _is_symmetric(matrix):
        return False
    slack = _slack(matrix)
    diagonal = np.nan_to_num(matrix.diagonal(), posinf=0)
    return not ((np.abs(diagonal) > slack).any() or (matrix < -slack).any())


def _is_symmetric(matrix: Floats) -> bool:
    rows, columns = matrix[:_PROBED], matrix[:, :_PROBED].T
    known = np.isfinite(rows) & np.isfinite(columns)
    filled = (~np.isnan(rows) | ~np.isnan(columns)).mean() > 0.5  # one triangle may be left empty
    return bool(filled) and np.allclose(rows[known], columns[known], 0.1, _slack(matrix))


def _slack(matrix: Floats) -> float:
    return ROUNDING * float(np.abs(matrix[:_PROBED]).max(initial=0, where=np.isfinite(matrix[:_PROBED])))


def _may_be_square(path: Path) -> bool:
    """Spares a long list of points from being parsed twice: the rows of a large matrix are long."""
    if (extension := extension_of(path)) not in (*_ARRAYS, *_TABLES) or not path.is_file():
        return False
    if extension in _ARRAYS or path.suffix.lower() == ".gz" or path.stat().st_size < 10**6:
        return True
    with path.open("rb") as file:
        return file.read(_LARGEST_PEEK).count(b"\n") < 25
