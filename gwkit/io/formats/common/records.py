"""Tables of records made of numbers and counted lists, which is how PLY and OFF store a mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit.numerics.arrays import Indices

Numbers = NDArray[Any]
Locator = Callable[[int], str]  # from the number of a record to its place in the file


@dataclass(frozen=True)
class Field:
    """One number of a record or, if it has a `length_type`, a list preceded by its length."""

    name: str
    type: np.dtype[Any]
    length_type: np.dtype[Any] | None = None


@dataclass(frozen=True)
class Element:
    """What a header says about a run of like records."""

    name: str
    count: int
    fields: list[Field]


@dataclass(frozen=True)
class Lists:
    """Lists of the given `lengths`, whose `items` follow each other in row-major order."""

    lengths: Indices
    items: Numbers

    def owner(self, item: int) -> int:
        """The list that an item belongs to."""
        return int(np.searchsorted(np.cumsum(self.lengths), item, side="right"))


@dataclass(frozen=True)
class Table:
    """The records of an element, by field name."""

    numbers: dict[str, Numbers]
    lists: dict[str, Lists]
    place: Locator


def runs(starts: Indices, lengths: Indices, step: int = 1) -> Indices:
    """For each i, `lengths[i]` positions from `starts[i]` on, all in one array."""
    before = np.cumsum(lengths) - lengths
    return np.repeat(starts - step * before, lengths) + step * np.arange(lengths.sum())


def side_by_side(columns: list[Numbers], dtype: type) -> Numbers:
    """Convert and interleave columns, by blocks that stay in the cache between one column and the next."""
    block = 1 << 14
    stacked: Numbers = np.empty((len(columns[0]), len(columns)), dtype)
    for start in range(0, len(stacked), block):
        for index, column in enumerate(columns):
            stacked[start : start + block, index] = column[start : start + block]
    return stacked
