"""Farthest-point sampling by straight distance, or by any distances that can be read a row at a time."""

from collections.abc import Callable

import numpy as np

from gwkit.arrays import Floats, Indices
from gwkit.compiled import kernel


def farthest_points(points: Floats, count: int, first: int) -> tuple[Indices, Indices, Floats]:
    """Samples, each as far as can be from those before; for each point its nearest sample and how far it is."""
    samples, cell = np.full(count, first), np.zeros(len(points), dtype=np.int64)
    nearest = np.full(len(points), np.inf)
    _sample(np.ascontiguousarray(points.T), samples, cell, nearest)
    return samples, cell, np.sqrt(nearest)


def farthest_rows(row: Callable[[int], Floats], size: int, count: int) -> tuple[Indices, Indices]:
    """Up to `count` samples of `size` points, and each point's nearest sample."""
    samples, cell, nearest = [int(row(0).argmax())], np.zeros(size, dtype=np.int64), np.full(size, np.inf)
    while True:
        distances = row(samples[-1])
        cell[distances < nearest] = cell[samples[-1]] = len(samples) - 1
        nearest = np.minimum(nearest, distances)
        nearest[samples[-1]] = -1
        if len(samples) == min(count, size):
            return np.array(samples), cell
        samples.append(int(nearest.argmax()))


@kernel
def _sample(axes: Floats, samples: Indices, cell: Indices, nearest: Floats) -> None:
    squares = np.zeros(len(nearest))
    for sample in range(len(samples)):
        for axis in range(len(axes)):
            line, centre = axes[axis], axes[axis, samples[sample]]
            for point in range(len(squares)):
                squares[point] += (line[point] - centre) ** 2
        farthest, best = 0, -1.0
        for point in range(len(squares)):
            if squares[point] < nearest[point]:
                nearest[point], cell[point] = squares[point], sample
            if nearest[point] > best:
                farthest, best = point, nearest[point]
            squares[point] = 0.0
        if sample + 1 < len(samples):
            samples[sample + 1] = farthest
