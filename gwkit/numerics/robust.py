"""Weights that let a fit ignore what is far off."""

from typing import TypeVar

from gwkit.numerics.arrays import Floats

Squares = TypeVar("Squares", float, Floats)


def geman_mcclure(squares: Squares) -> Squares:
    """The weight of each squared residual, given in squared scales. One that is a scale off counts a quarter."""
    return 1 / (1 + squares) ** 2
