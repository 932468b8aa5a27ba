"""The distance between two spaces of a collection, under settings that all its pairs share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Any

from gwkit.collection.features import FeaturedSpace, linear_term
from gwkit.errors import OptionError
from gwkit.interfaces import Hints
from gwkit.problems.problem import Problem
from gwkit.solvers import starts
from gwkit.solvers.api import minimise
from gwkit.solvers.auto import quick_value
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space
from gwkit.threads import bands

_TOLERATED_SHARE = 0.4  # of the largest loss; for PGW that is Bai et al.'s lam of a fifth
_BLUR_SHARE = 0.002
_STOPPING = Stopping()


@dataclass(frozen=True)
class Comparer:
    """Plain values only, so that it can be sent to a worker and written into a checkpoint.

    Attributes:
        largest_cost: over the whole collection. The parameters that are not given follow from it.
        remote: whether only workers solve, so that the backend need not run here. They get it as False.
    """

    largest_cost: float
    method: str = "pgw"
    init: str = "auto"
    loss: str | float = "square"
    backend: str = "numba"
    parameters: dict[str, Any] = field(default_factory=dict)
    remote: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.init, str) or self.init not in ("auto", "search", *starts.NAMED):
            raise OptionError(f"init {self.init!r} is unknown; choose from auto, search, {', '.join(starts.NAMED)}")

    @cached_property
    def chosen(self) -> Method:
        return Method.named(self.method, self.backend, self.loss, self.parameters, self.remote)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "chosen"} | {"remote": False}

    @cached_property
    def _largest_loss(self) -> float:
        return self.chosen.loss.bound(self.largest_cost) or 1.0

    def suggested(self, x: Space, y: Space) -> dict[str, Any]:
        largest = self._largest_loss
        return self.chosen.discrepancy.suggest(
            Hints(_TOLERATED_SHARE * largest, min(x.mass, y.mass), _BLUR_SHARE * largest)
        )

    def ready(self, space: Space) -> Space:
        """Without its points of no mass, and with mass 1 if the method needs equal masses."""
        kept = space.weights.nonzero()[0]
        total = space.mass if self.chosen.discrepancy.balanced else 1.0
        return space if len(kept) == len(space) and total == 1 else space.take(kept, space.weights[kept] / total)

    def problem(self, x: Space, y: Space) -> Problem:
        """Both spaces must be `ready`."""
        return self.chosen.problem(x, y, linear_term(x, y), self.suggested(x, y))

    def root(self, value: float) -> float:
        """The p-th root, for a loss |a - b|^p."""
        return max(value, 0.0) ** (1 / (self.chosen.loss.exponent or 1))

    def distance(self, x: Space, y: Space) -> float:
        method, problem = self.chosen, self.problem(x, y)
        value = quick_value(problem, method.backend, self.init, _STOPPING)
        if value is None:
            value = minimise(problem, method, self.init, _STOPPING).value
        return self.root(value)

    def distances(self, pairs: Sequence[tuple[Space, Space]]) -> list[float]:
        return [self.distance(x, y) for x, y in pairs]

    def is_compiled(self, x: Space, y: Space) -> bool:
        """Whether such a pair is solved in one call of the backend, during which other threads can run."""
        if self.init not in ("auto", "product"):
            return False
        return quick_value(self.problem(x, y), self.chosen.backend, "product", Stopping(max_iterations=1)) is not None


def largest_cost(spaces: Sequence[Space]) -> float:
    """Exact, unlike the `cost_bound` of a space made from points."""
    return max(float(space.cost_rows(band).max()) for space in spaces for band in bands(len(space), 256))


def digest(space: Space) -> str:
    """Names a space by its numbers. A descent depends on which of a pair comes first, so this decides."""
    arrays = [space.cost if space.points is None else space.points, space.weights]
    arrays += [space.features] if isinstance(space, FeaturedSpace) else []
    return sha256(b"".join([repr(space.power).encode(), *(array.tobytes() for array in arrays)])).hexdigest()
