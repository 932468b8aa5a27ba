"""Matching again with the pins while the window stays open, and saving what came of it."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np

from gwkit.errors import GwkitError
from gwkit.io.matches import save_match
from gwkit.io.values import save_table
from gwkit.matching.api import match_again
from gwkit.results import Match
from gwkit.viewer import captions
from gwkit.viewer.scene import Scene
from gwkit.viewer.window.state import State


class Mender:
    """Each action returns a line for the user."""

    def __init__(self, state: State, up: str | None = None) -> None:
        self._state, self._up = state, up
        self._saved_pairs, self._saved_match = state.pins.pairs, state.scene.match
        self._running: Future[Scene] | None = None

    @property
    def has_unsaved_work(self) -> bool:
        pairs = self._state.pins.pairs
        return bool(len(pairs)) and not (np.array_equal(pairs, self._saved_pairs) and self._unsaved_match is None)

    def start(self) -> str:
        match, pairs = self._state.scene.match, self._state.pins.pairs
        if not len(pairs) and match.landmarks is None:
            return "No pins yet: press P, then click a point on each shape"
        if self._running is None:
            self._running = ThreadPoolExecutor(1).submit(lambda: Scene.of(match_again(match, pairs), self._up))
        return "Matching again..."

    def finish(self) -> str | None:
        """Puts a new match on show once it is ready. Until then, None."""
        if self._running is None or not self._running.done():
            return None
        running, self._running = self._running, None
        try:
            self._state.show(running.result())
        except (GwkitError, MemoryError) as error:
            return f"Not matched again: {str(error) or 'out of memory'}"
        return f"Matched again: {captions.headline(self._state.scene.match)}"

    def save(self) -> str:
        pairs, match = self._state.pins.pairs, self._unsaved_match
        if not len(pairs) and match is None:
            return "No pins to save: press P, then click a point on each shape"
        names = ((Path(f"pins-{number:03}.csv"), Path(f"mended-{number:03}.npz")) for number in count(1))
        table, result = next(paths for paths in names if not any(map(os.path.lexists, paths)))
        try:
            save_table([["source", "target"], *pairs.tolist()], table)
            if match is not None:
                save_match(match, result)
        except GwkitError as error:
            return f"Not saved: {error}. The pins: {'; '.join(f'{a} {b}' for a, b in pairs.tolist())}"
        self._saved_pairs, self._saved_match = pairs, self._state.scene.match
        return f"Saved {table}" + ("" if match is None else f" and {result}")

    @property
    def _unsaved_match(self) -> Match | None:
        return None if self._state.scene.match is self._saved_match else self._state.scene.match
