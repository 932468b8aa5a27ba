"""How much it costs to match a pair of points at cost a with a pair at cost b."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gwkit.errors import OptionError
from gwkit.numerics.arrays import Floats, as_number

# Keeps log(b) finite on the diagonal; the value is POT's, so that the two agree.
KL_FLOOR = 1e-18


class Split(NamedTuple):
    """loss(a, b) = own_x(a) + own_y(b) - cross_x(a) cross_y(b), which makes the gradient a matrix product."""

    own_x: Callable[[Floats], Floats]
    own_y: Callable[[Floats], Floats]
    cross_x: Callable[[Floats], Floats]
    cross_y: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Loss:
    """|a - b|^exponent or, with no exponent, the Kullback-Leibler loss a log(a / b) - a + b; at most `cap`."""

    exponent: float | None
    cap: float = field(default=np.inf, repr=False)

    def __call__(self, a: Floats, b: Floats) -> Floats:
        losses = _entropy(a) + b - a * _log(b) if self.exponent is None else np.abs(a - b) ** self.exponent
        return losses if self.cap == np.inf else np.minimum(losses, self.cap)

    @property
    def split(self) -> Split | None:
        if self.cap < np.inf:
            return None
        if self.exponent is None:
            return Split(_entropy, np.asarray, np.asarray, _log)
        return Split(np.square, np.square, lambda a: 2 * a, np.asarray) if self.exponent == 2 else None

    def bound(self, largest_cost: float) -> float:
        """No loss between costs from 0 to `largest_cost` is larger."""
        if self.exponent == 2:  # spares NumPy's overhead where there are thousands of small problems
            return min(largest_cost * largest_cost, self.cap)
        with np.errstate(over="ignore"):
            return float(self(np.array([largest_cost, 0.0]), np.array([0.0, largest_cost])).max())


SQUARE = Loss(2.0)


def as_loss(loss: Loss | str | float) -> Loss:
    """The loss that `loss` names: "square", "kl" or an exponent."""
    if isinstance(loss, Loss):
        return loss
    if loss in ("square", "kl"):
        return SQUARE if loss == "square" else Loss(None)
    try:
        return Loss(as_number(loss, "loss", at_least=1))
    except OptionError:
        raise OptionError(f"loss is {loss!r}; give 'square', 'kl' or an exponent of at least 1") from None


def _log(values: Floats) -> Floats:
    return np.log(values + KL_FLOOR)


def _entropy(values: Floats) -> Floats:
    return values * _log(values) - values
