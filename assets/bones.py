"""A long bone whose form is known, to be cut and capped."""

import numpy as np

from assets.specimen import Specimen
from gwkit.numerics.arrays import Indices
from gwkit.shape import Shape

# Along the bone in millimetres, around it in radians, and their heights. A negative place counts from the lower end.
_PROCESSES = (52, 3.1, 15), (78, 1.2, 8), (-22, 0.9, 12), (-20, 4.2, 14)


def femur(length: float = 260, individual: int = 0, around: int = 30) -> Specimen:
    """A closed mesh. `rest` has distances from the head, so a shorter bone is a shorter shaft, and no smaller bone."""
    rings = round(length / 4)
    along = (
        length * (1 - np.cos(np.linspace(0, np.pi, rings + 2)[1:-1])) / 4 + np.linspace(0, length, rings + 2)[1:-1] / 2
    )
    s, angle = (each.ravel() for each in np.meshgrid(along, np.arange(around) * 2 * np.pi / around, indexing="ij"))
    s, angle = np.append(s, [0, length]), np.append(angle, [0, 0])
    radius = 14 + 9 * np.exp(-(((s - 20) / 16) ** 2)) + 8 * np.exp(-(((length - s - 20) / 22) ** 2))
    for at, side, height in _PROCESSES:
        radius += height * np.exp(-(((s - at % length) / 13) ** 2) + 3 * (np.cos(angle - side) - 1))
    radius *= np.sqrt(1 - np.clip(1 - np.minimum(s, length - s) / 18, 0, 1) ** 2)
    rest = np.column_stack([radius * np.cos(angle) + 30 * np.exp(-((s / 40) ** 2)), radius * np.sin(angle), s])
    widths, bends = np.random.default_rng(individual).normal(size=(2, 3)) * (individual > 0)
    points = rest * (1 + 0.02 * widths) + bends * np.sin(rest[:, [2, 2, 0]] / [50, 40, 25])
    return Specimen(Shape(points, _faces(rings, around), name=f"femur{individual}.ply"), rest)


def _faces(rings: int, around: int) -> Indices:
    """Of a tube, whose ends are closed at two last vertices."""
    grid = np.vstack([np.full(around, rings * around), np.arange(rings * around).reshape(rings, -1)])
    grid = np.vstack([grid, np.full(around, rings * around + 1)])
    onward = np.roll(grid, -1, axis=1)
    halves = (grid[1:-1], onward[1:-1], onward[2:]), (grid[:-2], onward[1:-1], grid[1:-1])
    return np.vstack([np.stack(each, -1).reshape(-1, 3) for each in halves])
