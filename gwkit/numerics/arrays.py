"""Array types, sums by index, and the checks that turn a caller's data into arrays and numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwkit.errors import InputError, OptionError

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]

ROUNDING = 1e-6  # share of an array's largest entry; what single precision leaves where 0 is meant


def totals(cell: Indices, weights: Floats | None = None, count: int = 0) -> Floats:
    """The weight in each of at least `count` cells. Always floats, which `np.bincount` does not promise."""
    return np.bincount(cell, weights, count).astype(np.float64)


def drawn_by_mass(weights: Floats, count: int, seed: int = 0) -> Indices:
    """At most `count` different points, each drawn with a chance that follows its weight."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.argsort(np.random.default_rng(seed).exponential(size=len(weights)) / weights)[:count]


def as_array(values: Any, name: str) -> NDArray[Any]:
    """Also of what NumPy does not convert. Such types are known by their methods, so that none need be imported."""
    if hasattr(values, "adjacency") or hasattr(values, "get_adjacency"):
        remedy = "pass its matrix of shortest paths, such as networkx.floyd_warshall_numpy(graph)"
        raise InputError(f"{name}: this is a graph; {remedy}")
    if hasattr(values, "toarray"):  # SciPy's sparse matrices
        return values.toarray()
    if hasattr(values, "detach") and hasattr(values, "is_floating_point"):  # PyTorch's tensors
        tensor = values.detach().cpu().to_dense()
        return np.asarray(tensor.double() if tensor.is_floating_point() else tensor)
    array = np.asarray(values)
    return array.astype(np.float64) if array.dtype.name == "bfloat16" else array


def as_floats(values: ArrayLike, name: str) -> Floats:
    """`values` as a contiguous float64 array, copied only if it is not one already."""
    try:
        array = as_array(values, name)
        if array.dtype.kind in "biufO":
            return np.asarray(array, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a rectangular array of real numbers")


def as_non_negative(array: Floats, name: str) -> Floats:
    """A finite array, with 0 for the entries that are negative only through rounding."""
    require_finite(array, name)
    if array.min(initial=0) < 0:
        array = np.where(array < -ROUNDING * array.max(), array, np.maximum(array, 0))
        require_finite(array, name, non_negative=True)
    return array


def as_costs(matrix: Floats, name: str) -> Floats:
    """As `as_non_negative`, for a square matrix. Shortest paths are infinite between the pieces of a graph."""
    if matrix.max() == np.inf and np.isfinite(matrix.diagonal()).all():
        raise InputError(
            f"{name}{np.argwhere(matrix == np.inf)[0].tolist()} is infinite, as between the pieces of a graph that is "
            "not connected; join the pieces by edges, or put the largest finite distance between them"
        )
    return as_non_negative(matrix, name)


def require_finite(array: Floats, name: str, *, non_negative: bool = False) -> None:
    """Refuse NaN, infinity and, on request, negative entries, naming the first one."""
    low, high = array.min(initial=0), array.max(initial=0)
    if not (np.isfinite(low) and np.isfinite(high)):
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{place} is NaN or infinite; remove or replace it")
    if non_negative and low < 0:
        place = np.argwhere(array < 0)[0].tolist()
        raise InputError(f"{name}{place} is negative; every entry must be 0 or more")


def as_weights(values: ArrayLike, count: int, name: str = "weights") -> Floats:
    """One non-negative mass for each of `count` points, not all zero."""
    weights = as_floats(values, name)
    if weights.shape != (count,):
        raise InputError(f"{name} has shape {weights.shape}; give one weight for each of the {count} points")
    weights = as_non_negative(weights, name)
    if not weights.any():
        raise InputError(f"{name} are all zero; give at least one point some mass")
    return weights


def as_number(
    value: Any, name: str, *, above: float = -np.inf, at_least: float = -np.inf, at_most: float = np.inf
) -> float:
    """`value` as a finite float inside the given range."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if np.isfinite(number) and number > above and at_least <= number <= at_most:
        return number
    limits = [("above", above), ("at least", at_least), ("at most", at_most)]
    wanted = " and ".join(f"{words} {limit:g}" for words, limit in limits if np.isfinite(limit))
    raise OptionError(f"{name} is {value!r}; give a finite number {wanted}".rstrip())


def as_count(value: Any, name: str, *, at_least: int = 1) -> int:
    """`value` as a whole number."""
    if isinstance(value, int | np.integer) and value >= at_least:
        return int(value)
    number = as_number(value, name, at_least=at_least)
    if not number.is_integer():
        raise OptionError(f"{name} is {value!r}; give a whole number")
    return int(number)
