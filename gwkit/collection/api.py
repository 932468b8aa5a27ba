"""`gwkit.pairwise` and `gwkit.retrieve`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.collection.cache import DEFAULT_NAME, Cache
from gwkit.collection.checkpoint import discard
from gwkit.collection.comparing import Comparer, largest_cost
from gwkit.collection.features import with_features
from gwkit.collection.library import Library, prepared
from gwkit.collection.matrix import all_pairs
from gwkit.collection.nearest import Ranking, nearest
from gwkit.collection.noise_doubt import warn_if_noise_decides
from gwkit.collection.sampling import Sampling
from gwkit.collection.size_doubt import MOST_PAIRS, warn_if_size_decides
from gwkit.errors import InputError
from gwkit.io.distances import is_path
from gwkit.io.formats.common.faults import PathLike
from gwkit.numerics.arrays import Floats, as_count, as_number
from gwkit.parallel.cluster import connected
from gwkit.threads import limited, single_blas


@dataclass(frozen=True, eq=False)
class DistanceTable:
    """The distances within a library; `resumed` of its pairs came from a checkpoint."""

    distances: Floats
    library: Library
    resumed: int


def pairwise(
    items: Any,
    method: str = "pgw",
    *,
    init: str = "auto",
    loss: str | float = "square",
    backend: str = "numba",
    samples: int = Sampling.samples,
    metric: str = "auto",
    weighting: str = "auto",
    normalize: bool = False,
    seed: int = 0,
    threads: int | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
    features: Any = None,
    alpha: float = 0.5,
    **parameters: Any,
) -> Floats:
    """The (k, k) distances between k items: the p-th root of the value, symmetric, with a zero diagonal.

    Args:
        items: Spaces, used in their own numbers. Or shapes as `match` takes them, or a folder of them: these are
            sampled, and scaled together so that the largest distance and the median mass are 1.
        weighting: one mass per unit of "area" or per "point"; "auto" is area if every shape has one.
        normalize: give every item the same size and mass first, so that only form counts.
        checkpoint: a file to resume from and to save progress in. It is removed at the end.
        client: a Dask client, or the address of its scheduler.
        features: for each Space, a row of numbers or a label for each point. They enter the fused term with weight
            1 - `alpha`, as in `solve`: rows by their squared distance, and unlike labels as 1.
        parameters: the method's own, as in `solve`. The default lam is a fifth of the set's largest loss.

    Returns:
        A (k, k) array, in the order of the items; for a folder, of its files' names.

    Examples:
        >>> segments = [gwkit.Space([[0, length], [length, 0]]) for length in (1, 1, 3)]
        >>> gwkit.pairwise(segments, "gw")[0].round(3).tolist()
        [0.0, 0.0, 1.414]
    """
    table = tabulate(
        items, method, init=init, loss=loss, backend=backend, samples=samples, metric=metric, weighting=weighting,
        normalize=normalize, seed=seed, threads=threads, checkpoint=checkpoint, client=client, parameters=parameters,
        features=features, alpha=alpha,
    )  # fmt: skip
    discard(checkpoint)
    return table.distances


def tabulate(
    items: Any,
    method: str,
    *,
    init: str,
    loss: str | float,
    backend: str,
    threads: int | None,
    checkpoint: PathLike | None,
    client: Any,
    parameters: dict[str, Any],
    features: Any = None,
    alpha: float = 0.5,
    **sampling: Any,
) -> DistanceTable:
    """As `pairwise`, but the checkpoint stays until the caller has saved the result."""
    comparer = _comparer(method, init, loss, backend, parameters, remote=client is not None)
    with connected(client) as cluster, _cores(threads):
        library = prepared(items, Sampling(**sampling))
        spaces, comparer = library.spaces, _fitted(comparer, library)
        if features is not None:
            if library.units:
                raise InputError("features go with Spaces, and these items are shapes; wrap each in gwkit.Space")
            alpha = as_number(alpha, "alpha", above=0, at_most=1)
            spaces = with_features(spaces, features, (1 - alpha) / alpha)
        matrix, resumed = all_pairs(spaces, comparer, checkpoint, cluster)
        matrix *= 1 if features is None else comparer.root(alpha)
        warn_if_noise_decides(library, matrix[np.triu_indices(len(spaces), 1)], comparer, cluster)
    if library.units and not sampling["normalize"]:
        rows, columns = (each[:: 1 + len(each) // MOST_PAIRS] for each in np.triu_indices(len(spaces), 1))
        pairs = [(spaces[row], spaces[column]) for row, column in zip(rows, columns, strict=True)]
        warn_if_size_decides(pairs, matrix[rows, columns], comparer)
    return DistanceTable(matrix, library, resumed)


def retrieve(
    query: Any,
    items: Any,
    k: int = 5,
    method: str = "pgw",
    *,
    init: str = "auto",
    loss: str | float = "square",
    backend: str = "numba",
    samples: int = Sampling.samples,
    metric: str = "auto",
    weighting: str = "auto",
    normalize: bool = False,
    partial: bool = False,
    seed: int = 0,
    threads: int | None = None,
    cache: PathLike | bool = True,
    prune: bool = True,
    **parameters: Any,
) -> Ranking:
    """The k items nearest to `query`, by the distance of `pairwise`. The items alone set the units and defaults.

    Args:
        partial: rank the items by how well the query fits inside them; with `normalize`, at any scale.
        cache: a file for the sampled items. True is a hidden one in the folder, if `items` is a folder.
        prune: skip the items that a lower bound rules out, which changes no answer.

    Returns:
        A `Ranking`: the `names`, `indices` and `distances` of the nearest items, nearest first.

    Examples:
        >>> query, *library = (gwkit.Space([[0, length], [length, 0]]) for length in (2, 9, 1, 2.5))
        >>> gwkit.retrieve(query, library, k=2, method="gw").indices.tolist()
        [2, 1]
    """
    k, comparer = as_count(k, "k"), _comparer(method, init, loss, backend, parameters)
    if cache is True:
        cache = is_path(items) and Path(items) / DEFAULT_NAME
    sampling = Sampling(samples, metric, weighting, seed, bool(normalize))
    with _cores(threads):
        if partial:
            from gwkit.collection.parts import containing  # spares the others the import of `match`

            return containing(query, items, k, comparer.chosen, sampling)
        library = prepared(items, sampling, query, Cache(None if isinstance(cache, bool) else cache))
        comparer = _fitted(comparer, library)
        ranking = nearest(library, comparer, k, prune, bool(library.units) and not normalize)
        warn_if_noise_decides(library, np.asarray(ranking.distances)[1:], comparer)  # the nearest may well be the same
        return ranking


def _comparer(
    method: str, init: str, loss: str | float, backend: str, parameters: dict[str, Any], remote: bool = False
) -> Comparer:
    comparer = Comparer(1.0, method, init, loss, backend, parameters, remote)
    _ = comparer.chosen  # refuses a wrong name before any file is read
    return comparer


def _fitted(comparer: Comparer, library: Library) -> Comparer:
    return replace(comparer, largest_cost=largest_cost(library.spaces))


@contextmanager
def _cores(threads: int | None) -> Iterator[None]:
    """BLAS keeps to one thread throughout, so that its rounding is the same for any number of cores."""
    with limited(None if threads is None else as_count(threads, "threads")), single_blas():
        yield
