"""Whether shape depends on a group or a number, and where: permutation tests of a linear model (Goodall 1991)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from gwkit import threads
from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats, Indices, Mask

LEVEL = 0.05
"""The false discovery rate at which a place counts as different."""

_PERMUTATIONS, _LOCAL_PERMUTATIONS = 9999, 999  # the least p is 1 over one more
_BAND, _BATCH = 1000, 50  # vertices and permutations at a time, which bound the memory


@dataclass(frozen=True, eq=False)
class Effect:
    """How the shape of `count` specimens depends on their groups or on a number.

    Attributes:
        groups: their names, or None for a regression.
        r_squared: the share of the variance in shape that is explained.
        p_value: the chance of explaining as much if the values were dealt out at random.
        difference: at each vertex of the mean, and in its unit: the greatest distance between two groups' means, or
            how far it moves from the least number to the greatest. NaN outside the region that most specimens share.
        local_p: each vertex's p value, adjusted for the false discovery rate (Benjamini and Hochberg). NaN likewise.
    """

    groups: list[str] | None
    count: int
    r_squared: float
    p_value: float
    difference: Floats
    local_p: Floats

    @property
    def test(self) -> str:
        return f"{len(self.groups)} groups" if self.groups else "regression"

    @property
    def significant(self) -> Mask:
        """The vertices that differ, of which about one in twenty may be a false discovery."""
        return self.local_p <= LEVEL


def is_given(value: Any) -> bool:
    return value is not None and value != "" and not (isinstance(value, Real) and not np.isfinite(float(value)))


def effect_of(values: Sequence[Any], scores: Floats, modes: Floats, shared: Mask, seed: int) -> Effect:
    """One value and one row of scores for each specimen. `modes` hold only the shared vertices."""
    from scipy.stats import false_discovery_control, permutation_test  # slow to load, and placing needs neither

    groups, design, extremes = _design(values)
    centre, scores = design.mean(0), scores - scores.mean(0)
    basis, factor = np.linalg.qr(design - centre)
    if not (total := (scores**2).sum()):
        raise InputError("the specimens all have the same shape")

    def explained(responses: Floats) -> Callable[[Indices, int], Floats]:
        """For (specimens, places, coordinates): from orders of the specimens to each place's sum of squares."""

        def statistic(orders: Indices, axis: int) -> Floats:
            fitted = np.swapaxes(basis[orders], -1, -2).reshape(-1, len(basis)) @ responses.reshape(len(basis), -1)
            fitted = fitted.reshape(*orders.shape[:-1], -1, *responses.shape[1:])
            return np.einsum("...gpi,...gpi->...p", fitted, fitted)

        return statistic

    def tested(responses: Floats, permutations: int) -> Any:
        return permutation_test(
            [np.arange(len(basis))], explained(responses), permutation_type="pairings", vectorized=True,
            n_resamples=permutations, batch=_BATCH, alternative="greater", random_state=seed,
        )  # fmt: skip

    whole, bands = tested(scores[:, None], _PERMUTATIONS), threads.bands(modes.shape[1], _BAND)
    chances = threads.spread(
        lambda band: tested(np.tensordot(scores, modes[:, band], 1), _LOCAL_PERMUTATIONS).pvalue, bands
    )
    forms = np.tensordot(extremes @ np.linalg.solve(factor, basis.T @ scores), modes, 1)
    difference, local_p = np.full((2, len(shared)), np.nan)
    difference[shared] = 0.0
    for one, other in combinations(forms, 2):
        difference[shared] = np.maximum(difference[shared], np.linalg.norm(one - other, axis=1))
    local_p[shared] = false_discovery_control(np.concatenate(chances))
    return Effect(groups, len(basis), float(whole.statistic[0] / total), float(whole.pvalue[0]), difference, local_p)


def _design(values: Sequence[Any]) -> tuple[list[str] | None, Floats, Floats]:
    """The groups, a row of the model for each specimen, and the rows whose forms are compared."""
    if len(set(values)) < 2:
        raise InputError("the specimens have fewer than two different values")
    if all(isinstance(each, Real) and not isinstance(each, bool) for each in values):
        if len(values) < 3:
            raise InputError("a regression needs at least three specimens")
        numbers = np.array(values, float)[:, None]
        return None, numbers, np.array([numbers.min(0), numbers.max(0)])
    groups, members = np.unique([*map(str, values)], return_inverse=True)
    if len(groups) == len(values):
        raise InputError("no two specimens are in the same group")
    contrasts = np.eye(len(groups))[:, 1:]
    return groups.tolist(), contrasts[members], contrasts
