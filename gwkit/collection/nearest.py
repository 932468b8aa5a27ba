"""The spaces of a library that are nearest to a query."""

from dataclasses import dataclass

import numpy as np

from gwkit import threads
from gwkit.collection.bounds import lower_bound
from gwkit.collection.comparing import Comparer, digest
from gwkit.collection.library import Library
from gwkit.collection.size_doubt import MOST_PAIRS, warn_if_size_decides
from gwkit.numerics.arrays import Floats, Indices
from gwkit.runtime import progress


@dataclass(frozen=True, eq=False)
class Ranking:
    """Nearest first; ties in the library's order.

    Attributes:
        indices: among the items that could be read.
        compared: how many items were solved for.
        pruned: how many a lower bound ruled out.
        skipped: why each unreadable file is so.
    """

    names: list[str]
    indices: Indices
    distances: Floats
    compared: int
    pruned: int
    skipped: dict[str, str]


def nearest(library: Library, comparer: Comparer, count: int, prune: bool, sizes_count: bool) -> Ranking:
    assert library.query is not None
    query = comparer.ready(library.query)
    spaces, own = map(comparer.ready, library.spaces), digest(query)
    pairs = [(query, space) if own <= digest(space) else (space, query) for space in spaces]
    count, bounds = min(count, len(pairs)), np.zeros(len(pairs))
    if prune and count < len(pairs):
        bounds[:] = threads.spread(lambda pair: comparer.root(lower_bound(comparer.problem(*pair))), pairs)

    distances, waiting = np.full(len(pairs), np.inf), bounds.argsort(kind="stable")
    while len(waiting):
        progress.report("Comparing shapes", len(pairs) - len(waiting), len(pairs))
        now, waiting = np.split(waiting, [threads.count()])
        distances[now] = threads.spread(lambda index: comparer.distance(*pairs[index]), now)
        waiting = waiting[bounds[waiting] <= np.partition(distances, count - 1)[count - 1]]
    if sizes_count:
        some = np.union1d(np.arange(len(pairs))[:: 1 + len(pairs) // MOST_PAIRS], [distances.argmin()])
        warn_if_size_decides([pairs[index] for index in some], distances[some], comparer)
    best, compared = distances.argsort(kind="stable")[:count], int(np.isfinite(distances).sum())
    names = [library.names[index] for index in best]
    return Ranking(names, best, distances[best], compared, len(pairs) - compared, library.skipped)
