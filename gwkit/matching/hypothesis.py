"""What is assumed of two shapes before they are compared."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gwkit.geometry.transforms import reflection
from gwkit.numerics.arrays import Floats

Item = TypeVar("Item")


@dataclass(frozen=True)
class Hypothesis:
    """Each search applies it once, to make a pair of a moving and a fixed shape that are in one unit and of one hand.

    Attributes:
        scale: the factor from the source's lengths to the target's.
        mirrored: whether left is matched to right.
        swapped: whether the target moves, and not the source.
        searched: whether the scale is one of many, and neither given nor that of the same unit or the same size.
    """

    scale: float = 1.0
    mirrored: bool = False
    swapped: bool = False
    searched: bool = False

    def in_order(self, first: Item, second: Item) -> tuple[Item, Item]:
        """Turns (source, target) into (moving, fixed), and back."""
        return (second, first) if self.swapped else (first, second)

    def flip(self, dimension: int) -> Floats:
        """A factor for each coordinate."""
        return reflection(dimension) if self.mirrored else np.ones(dimension)
