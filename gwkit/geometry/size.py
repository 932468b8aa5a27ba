"""The size of a shape: the length in which every tolerance is stated.

It is the root of the area. A shape that has no area, or none that can be trusted, gets its size from its spread.
"""

import numpy as np

from gwkit.numerics.arrays import Floats

_AREA_PER_SQUARED_DISTANCE = 3.0  # about what people and animals have, so that the two definitions agree on them


def size_from_distances(mean_square_distance: float) -> float:
    """From the mean squared distance between two points of the shape. A single point has size 1."""
    return float(np.sqrt(_AREA_PER_SQUARED_DISTANCE * mean_square_distance)) or 1.0


def size_from_points(points: Floats, masses: Floats | None = None) -> float:
    squares = ((points - np.average(points, 0, masses)) ** 2).sum(1)
    return size_from_distances(2 * float(np.average(squares, weights=masses)))
