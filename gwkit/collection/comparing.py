"""The distance between two spaces of a collection, under settings that all its pairs share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gwkit.errors import OptionError
from gwkit.interfaces import Hints
from gwkit.solvers import starts
from gwkit.solvers.api import minimise
from gwkit.solvers.auto import quick_value
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

_TOLERATED_SHARE = 0.4  # of the largest loss; for PGW that is Bai et al.'s lam of a fifth
_BLUR_SHARE = 0.002


@dataclass(frozen=True)
class Comparer:
    """Plain values only, so that it can be sent to a worker and written into a checkpoint.

    Attributes:
        largest_cost: over the whole collection. The parameters that are not given follow from it.
    """

    largest_cost: float
    method: str = "pgw"
    init: str = "auto"
    loss: str | float = "square"
    backend: str = "numba"
    parameters: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.init not in ("auto", "search", *starts.NAMED):
            raise OptionError(f"init {self.init!r} is unknown; choose from auto, search, {', '.join(starts.NAMED)}")

    @cached_property
    def chosen(self) -> Method:
        return Method.named(self.method, self.backend, self.loss, self.parameters)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "chosen"}

    def suggested(self, x: Space, y: Space) -> dict[str, Any]:
        largest = self.chosen.loss.bound(self.largest_cost) or 1.0
        return self.chosen.discrepancy.suggest(
            Hints(_TOLERATED_SHARE * largest, min(x.mass, y.mass), _BLUR_SHARE * largest)
        )

    def ready(self, space: Space) -> Space:
        """Without its points of no mass, and with mass 1 if the method needs equal masses."""
        kept = space.weights.nonzero()[0]
        total = space.mass if self.chosen.discrepancy.balanced else 1.0
        return space if len(kept) == len(space) and total == 1 else space.take(kept, space.weights[kept] / total)

    def distance(self, x: Space, y: Space) -> float:
        """The p-th root of the value, for a loss |a - b|^p. Both spaces must be `ready`."""
        method, stopping = self.chosen, Stopping()
        problem = method.problem(x, y, None, self.suggested(x, y))
        value = quick_value(problem, method.backend, self.init, stopping)
        if value is None:
            value = minimise(problem, method, self.init, stopping).value
        return max(value, 0.0) ** (1 / (method.loss.exponent or 1))

    def distances(self, pairs: Sequence[tuple[Space, Space]]) -> list[float]:
        return [self.distance(x, y) for x, y in pairs]
