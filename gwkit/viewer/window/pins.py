"""Pairs that the user has pinned, to be the landmarks of the next match."""

import numpy as np

from gwkit.numerics.arrays import Indices


class Pins:
    """`waiting` is the side and the vertex of a first click, until one on the other shape completes the pair."""

    def __init__(self, given: Indices | None = None) -> None:
        self._history: list[tuple[int, int]] = [] if given is None else [(a, b) for a, b in given.tolist()]
        self.waiting: tuple[int, int] | None = None

    @property
    def pairs(self) -> Indices:
        """A source vertex that was pinned twice keeps its later partner."""
        return np.array(list(dict(self._history).items()), dtype=np.int64).reshape(-1, 2)

    def add(self, side: int, vertex: int) -> None:
        if self.waiting is None or self.waiting[0] == side:
            self.waiting = side, vertex
        else:
            self._history.append((self.waiting[1], vertex) if side else (vertex, self.waiting[1]))
            self.waiting = None

    def undo(self) -> None:
        if self.waiting is None and self._history:
            self._history.pop()
        self.waiting = None
