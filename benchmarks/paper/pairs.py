"""All pairs in processes, for distances that hold the interpreter's lock."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

from gwkit import threads
from gwkit.numerics.arrays import Floats

Distance = Callable[[Any, Any], float]


def workers() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(threads.count(), get_context("spawn"))


def all_pairs(pool: ProcessPoolExecutor, distance: Distance, items: Sequence[Any]) -> Floats:
    """The diagonal too, since an entropic distance from a shape to itself is not zero."""
    matrix = np.zeros((len(items), len(items)))
    for first, row in enumerate(pool.map(partial(_row, distance, items), range(len(items)), chunksize=4)):
        matrix[first, first:] = matrix[first:, first] = row
    return matrix


def _row(distance: Distance, items: Sequence[Any], first: int) -> list[float]:
    with threads.single_blas():
        return [distance(items[first], other) for other in items[first:]]
