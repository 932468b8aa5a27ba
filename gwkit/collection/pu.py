"""Positive-unlabeled learning: find the unlabeled samples that are laid out like the positive ones."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwkit.errors import InputError, OptionError
from gwkit.interfaces import Hints
from gwkit.numerics.arrays import Floats, as_floats, as_number, require_finite
from gwkit.solvers.api import solve
from gwkit.solvers.method import Method
from gwkit.space import Space


def label_unlabeled(
    positive: ArrayLike,
    unlabeled: ArrayLike,
    prior: float,
    *,
    method: str = "pgw",
    init: Any = None,
    power: float = 1,
    **options: Any,
) -> NDArray[np.bool_]:
    """True for each unlabeled sample that is judged positive, by the method of Bai et al.

    The positives weigh `prior` in all and the unlabeled samples 1. The round(prior * m) samples that receive
    the most mass are labelled positive; of those that tie, the earlier ones.

    Args:
        positive: (n, d) features of samples known to be positive.
        unlabeled: (m, e) features. They may be other features, if their distances are on the same scale.
        prior: the share of positives among the unlabeled samples.
        method: "pgw", "mpgw", "ugw" or a plugin that allows unequal masses.
        init: a start of `gwkit.solve`. By default "pot" if d = e, which takes the features to be the same,
            and otherwise "flb-pot".
        power: the costs are Euclidean distances to this power.
        options: passed to `gwkit.solve`. PGW's lam is by default large enough to move all of the positives.

    Returns:
        A boolean array with an entry for each unlabeled sample.

    Examples:
        >>> positive, unlabeled = [[0, 0], [0, 1]], [[0, 0.1], [9, 9], [0, 1.1], [20, 5]]
        >>> gwkit.label_unlabeled(positive, unlabeled, prior=0.5).tolist()
        [True, False, True, False]
    """
    prior = as_number(prior, "prior", above=0, at_most=1)
    known, unknown = _features(positive, "positive"), _features(unlabeled, "unlabeled")
    chosen = Method.named(method, options.get("backend", "numba"), options.get("loss", "square"), {})
    if chosen.discrepancy.balanced:
        raise OptionError(f"method {method!r} matches every unlabeled sample; choose pgw, mpgw or ugw")
    x = Space.from_points(known, np.full(len(known), prior / len(known)), power)
    y = Space.from_points(unknown, power=power)
    options = _keeping_all(chosen, x, y) | {name: value for name, value in options.items() if value is not None}
    solution = solve(x, y, method, init=_start(init, known, unknown), **options)
    if solution.mass == 0:
        raise OptionError("no mass was matched, so no sample stands out; raise lam or rho, or leave it out")
    return _largest(solution.plan.sum(0), round(prior * len(y)))


def _keeping_all(method: Method, x: Space, y: Space) -> dict[str, Any]:
    """For a method that puts a price on unmatched mass, parameters under which no positive is left out."""
    largest = method.loss.bound(max(x.cost_bound, y.cost_bound)) or 1.0
    suggested = method.discrepancy.suggest(Hints(2 * largest, x.mass, 0.01 * largest))
    return suggested if method.problem(x, y, None, suggested).objective.mass_penalty else {}


def _features(values: ArrayLike, name: str) -> Floats:
    features = as_floats(values, name)
    if features.ndim not in (1, 2) or features.size == 0:
        raise InputError(f"{name} has shape {features.shape}; give one row of features for each sample")
    require_finite(features, name)
    return features.reshape(len(features), -1)


def _start(init: Any, known: Floats, unknown: Floats) -> Any:
    comparable = known.shape[1] == unknown.shape[1]
    if init is None:
        return "pot" if comparable else "flb-pot"
    if isinstance(init, str) and init == "pot" and not comparable:
        raise OptionError(
            f"init 'pot' compares features, but positive has {known.shape[1]} and unlabeled has {unknown.shape[1]}; "
            "try 'flb-pot'"
        )
    return init


def _largest(masses: Floats, count: int) -> NDArray[np.bool_]:
    """A count and not a quantile: most masses are exactly zero, and a threshold on a tie would pass them all."""
    labels = np.zeros(len(masses), bool)
    labels[np.argsort(-masses, kind="stable")[:count]] = True
    return labels
