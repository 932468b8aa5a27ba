"""A start from a few points whose partners are guessed."""

from typing import NamedTuple

from gwkit.geometry.sampled import SampledShape
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.beam_search import Tolerance, misfits

DISTINCT = 0.06
"""Sizes: the root mean square distance between the partners of two different matches. About a limb's width."""


class Anchors(NamedTuple):
    """Samples of the moving shape, and those of the fixed one that they go to.

    Attributes:
        tolerance: how well other points' distances to the anchors should agree.
        share: of the mass that can move, what the first plan moves.
    """

    moving: Indices
    fixed: Indices
    tolerance: Tolerance
    share: float = 1.0

    def cost(
        self, moving: SampledShape, fixed: SampledShape, rows: Indices | slice, columns: Indices | slice
    ) -> Floats:
        """How badly each of some moving nodes fits each of some fixed ones, by their distances to the anchors."""
        own, theirs = moving.distances.between(self.moving, rows), fixed.distances.between(self.fixed, columns)
        return misfits(own, theirs, self.tolerance)
