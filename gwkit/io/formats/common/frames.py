"""Bringing a shape from the frame that its file declares to the format's usual one."""

from dataclasses import replace

import numpy as np

from gwkit.attributes import Frame
from gwkit.io.formats.common.scenes import placed
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape


def converted(shape: Shape, matrix: Floats, declared: dict[str, str], stored: str = "the file's own") -> Shape:
    """`stored` is what a message calls the coordinates as they were."""
    if np.array_equal(matrix, np.eye(4)):
        return replace(shape, frame=Frame(declared))
    return replace(placed(shape, matrix), frame=Frame(declared, stored, matrix))


def listed(vector: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in vector) + ")"
