"""The bilinear grid of barycenters between four shapes (Bai et al.)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gwkit.barycenters.api import barycenters
from gwkit.errors import InputError
from gwkit.numerics.arrays import as_count
from gwkit.results import Barycenter


def grid(corners: Sequence[Any], steps: int = 5, method: str = "pgw", **options: Any) -> list[list[Barycenter]]:
    """Rows of barycenters. The corners are top left, top right, bottom left and bottom right.

    Returns:
        `steps` lists of `steps` barycenters each, from the top row down.

    Examples:
        >>> from gwkit.barycenters.grid import grid
        >>> segments = [gwkit.Space([[0, length], [length, 0]]) for length in (1, 2, 3, 6)]
        >>> round(float(grid(segments, 3, "gw")[1][1].space.cost[0, 1]), 6)
        3.0
    """
    if len(corners) != 4:
        raise InputError(f"a grid needs four shapes, one for each corner, not {len(corners)}")
    times = np.linspace(0, 1, as_count(steps, "steps", at_least=2))
    cells = snake(steps, steps)
    weights = [np.outer([1 - times[row], times[row]], [1 - times[col], times[col]]).ravel() for row, col in cells]
    found = dict(zip(cells, barycenters(corners, weights, method, **options), strict=True))
    return [[found[row, column] for column in range(steps)] for row in range(steps)]


def snake(rows: int, columns: int) -> list[tuple[int, int]]:
    """Every cell of a grid, each next to the one before."""
    return [(row, columns - 1 - step if row % 2 else step) for row in range(rows) for step in range(columns)]
