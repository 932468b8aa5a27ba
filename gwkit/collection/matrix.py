"""The distances between all pairs of some spaces."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gwkit import threads
from gwkit.collection.checkpoint import Checkpoint
from gwkit.collection.comparing import Comparer, digest
from gwkit.errors import UnavailableError
from gwkit.io.formats.common.faults import PathLike
from gwkit.numerics.arrays import Floats, Indices
from gwkit.parallel import jobs
from gwkit.runtime import progress
from gwkit.space import Space

_TILE = 8
_BATCH_ENTRIES = 250_000  # of plans; a batch outweighs its overhead, yet Ctrl-C need not wait long for it
_STAGE = "Comparing pairs"


def all_pairs(
    spaces: Sequence[Space], comparer: Comparer, checkpoint: PathLike | None = None, client: Any = None
) -> tuple[Floats, int]:
    """The matrix, and how many pairs came from the checkpoint, which is the caller's to discard."""
    spaces = [comparer.ready(space) for space in spaces]
    digests = [digest(space) for space in spaces]
    rows, columns = _pairs(np.argsort(digests))
    settings = vars(comparer.chosen.loss), sorted(comparer.parameters.items()), comparer.largest_cost
    job = sorted(digests), comparer.method, comparer.init, comparer.backend, settings
    state = Checkpoint(checkpoint, job, len(rows))
    missing = np.flatnonzero(np.isnan(state.values))
    if len(missing):
        pairs = [(spaces[i], spaces[j]) for i, j in zip(rows[missing].tolist(), columns[missing].tolist(), strict=True)]
        _fill(state, comparer, pairs, missing, client)
    matrix = np.zeros((len(spaces), len(spaces)))
    matrix[rows, columns] = matrix[columns, rows] = state.values
    return matrix, len(rows) - len(missing)


def _pairs(order: Indices) -> tuple[Indices, Indices]:
    """Tile by tile, so that a batch has few spaces to carry."""
    first, second = np.triu_indices(len(order), 1)
    tiled = np.lexsort((second // _TILE, first // _TILE))
    return order[first[tiled]], order[second[tiled]]


def _fill(
    state: Checkpoint, comparer: Comparer, pairs: list[tuple[Space, Space]], places: Indices, client: Any
) -> None:
    total, done = len(state.values), len(state.values) - len(pairs)

    def record(batch: int, values: list[float] | None) -> None:
        nonlocal done
        if values is None:
            raise UnavailableError("a worker process died twice on the same pairs; give fewer --samples or --threads")
        state.values[places[bands[batch]]] = values
        done += len(values)
        progress.report(_STAGE, done, total)
        state.save_if_due()

    progress.report(_STAGE, done, total)
    compiled = comparer.is_compiled(*pairs[0])
    bands = threads.bands(len(pairs), _batch_size(pairs, compiled))
    batches = [partial(comparer.distances, pairs[band]) for band in bands]
    try:
        if client is not None:
            jobs.on_workers(batches, record, client)
        else:
            (jobs.in_threads if compiled else jobs.in_threads_or_processes)(batches, record)
    finally:
        state.save()


def _batch_size(pairs: list[tuple[Space, Space]], compiled: bool) -> int:
    entries = max(len(x) * len(y) for x, y in pairs[: _TILE**2])
    most = min(_TILE**2 if compiled else 2, len(pairs) // (8 * threads.count()))
    return max(1, min(most, _BATCH_ENTRIES // entries))
