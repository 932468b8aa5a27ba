"""Many descents on coarse samples, then the best few that differ again on fine ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from gwkit import threads
from gwkit.geometry.sampled import SampledShape
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.beam_search import Tolerance, distinct, misfits

DISTINCT = 0.06
"""Sizes: the root mean square distance between the partners of two different matches. About a limb's width."""

_FINALIST_LOSS = 3.0  # times the best; finer samples never make up for more


class Start(NamedTuple):
    """Anchors: samples of the moving shape, and those of the fixed one that they go to.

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


class LocalMinimum(Protocol):
    @property
    def loss(self) -> float:
        """Lower is better."""

    @property
    def partner(self) -> Indices:
        """For each moving sample, the fixed one that gets most of its mass."""

    @property
    def kept(self) -> Mask:
        """The moving samples that the plan matches."""


Minimum = TypeVar("Minimum", bound=LocalMinimum)


@dataclass(frozen=True)
class MultiStartSearch(Generic[Minimum]):
    """`coarse` descends from a start on few samples, and `fine` from where that ended on many."""

    fixed: SampledShape
    coarse: Callable[[Start], Minimum]
    fine: Callable[[Minimum], Minimum]
    finalists: int

    def run(self, starts: Sequence[Start]) -> list[Minimum]:
        ranked = sorted(threads.spread(self.coarse, starts), key=lambda minimum: minimum.loss)
        close = [each for each in ranked if each.loss <= _FINALIST_LOSS * abs(ranked[0].loss) + 1e-12]
        chosen = distinct(
            np.array([each.partner for each in close]), self.fixed.distances.high, DISTINCT, self.finalists
        )
        return threads.spread(self.fine, [close[index] for index in chosen])


def anchors_of(minimum: LocalMinimum) -> tuple[Indices, Indices]:
    """The matched samples and their partners; all samples if none is matched."""
    moving = np.flatnonzero(minimum.kept) if minimum.kept.any() else np.arange(len(minimum.kept))
    return moving, minimum.partner[moving]
