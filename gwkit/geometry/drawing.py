"""Coordinates that only serve to draw points which are known by their distances."""

from gwkit.geometry.sampling import farthest_rows
from gwkit.numerics.arrays import Floats
from gwkit.numerics.mds import classical_scaling
from gwkit.shape import Shape

_SAMPLES = 200  # whose distances place all points


def drawn_from(distances: Floats, name: str) -> Shape:
    samples = farthest_rows(distances.__getitem__, len(distances), _SAMPLES)[0]
    return Shape(classical_scaling(distances[samples], samples, 3), name=name)
