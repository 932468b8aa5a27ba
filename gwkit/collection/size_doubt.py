"""Warns when distances say more about the shapes' sizes than about their forms."""

import warnings
from collections.abc import Sequence

import numpy as np

from gwkit.collection.comparing import Comparer
from gwkit.errors import GwkitWarning
from gwkit.numerics.arrays import Floats
from gwkit.space import Space

SIZE_DOUBT = "size explains most of these distances; give --normalize to compare the shapes' forms alone"
MOST_PAIRS = 300  # that need to be looked at
_FEWEST_PAIRS = 3


def warn_if_size_decides(pairs: Sequence[tuple[Space, Space]], distances: Floats, comparer: Comparer) -> None:
    """The distance of a pair that was not compared is infinite."""
    if len(pairs) < _FEWEST_PAIRS:
        return
    by_size = np.array([_of_rescaled_copy(comparer.ready(x), comparer.ready(y), comparer) for x, y in pairs])
    by_form = np.maximum(distances ** (comparer.chosen.loss.exponent or 1) - by_size, 0)[np.isfinite(distances)]
    if np.mean(by_size) > np.mean(by_form) + 1e-12:
        warnings.warn(SIZE_DOUBT, GwkitWarning, stacklevel=2)


def _of_rescaled_copy(x: Space, y: Space, comparer: Comparer) -> float:
    """About the value that the pair would have if y were x at another size and mass."""
    problem, moved = comparer.problem(x, y), min(x.mass, y.mass)
    own, theirs = (np.array([space.mean_square_cost**0.5]) for space in (x, y))
    return float(problem.loss(own, theirs)[0]) * moved**2 + problem.penalty(moved)
