"""The starts for one pair so far, with their scores on the grids. Only the best get a descent and a fit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.matching.config import Config
from gwkit.matching.rigid.overlap import Overlap
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import Start
from gwkit.matching.score import landmark_factor, score
from gwkit.numerics.arrays import Floats
from gwkit.solvers.multi_start import DISTINCT

_SAME = 0.5  # finest cubes between two transforms that would get the same score


def odds_of_accident(found: float, rival: float, config: Config) -> float:
    """Of a transform with this score on the grids.

    What chance reaches differs a hundredfold between a forest and a room, so the best other transform has half the say.
    """
    return config.confidence.accidental_on_grids * rival / found**2


class _Entry(NamedTuple):
    start: Start
    on_grids: float
    consistency: float

    @property
    def score(self) -> float:
        return self.on_grids * self.consistency


class Shortlist:
    """Without grids there is no quick score, and all its starts tie."""

    def __init__(self, pair: RigidPair) -> None:
        self.pair, self._entries, self._fitted = pair, list[_Entry](), list[Start]()

    def add(self, starts: Sequence[Start]) -> None:
        if scans := self.pair.scans:
            least = _SAME * scans.finest.width / self.pair.size
            known = [entry.start.transform for entry in self._entries]
            starts = [each for each in starts if all(self.pair.gap(each.transform, other) > least for other in known)]
        self._entries += threads.spread(self._scored, starts)
        self._entries.sort(key=lambda entry: -entry.score)

    @property
    def best_odds(self) -> float:
        """That the best start is an accident."""
        if not (self._entries and self.pair.scans):
            return np.inf
        best = self._entries[0]
        return odds_of_accident(best.score, self.rival(best.start.transform), self.pair.config)

    @property
    def is_clear(self) -> bool:
        """Whether the best is so far ahead that no further start is worth its time."""
        return self.best_odds < self.pair.config.confidence.clear

    def next_finalists(self, most: int | None = None) -> list[Start]:
        """The best distinct starts, less those that an earlier call gave."""
        chosen = self._finalists() if self.pair.scans else [entry.start for entry in self._entries]
        new = [start for start in chosen[:most] if not any(start is other for other in self._fitted)]
        self._fitted += new
        return new

    def rival(self, transform: Floats) -> float:
        """The best score of any other start."""
        return max((each.score for each in self._others([transform])), default=self.pair.config.confidence.accidental)

    def chance(self, transforms: Sequence[Floats]) -> float:
        """The most that any other start reaches on the grids alone, as whole groups of scans are scored."""
        others = self._others(transforms)
        return max((each.on_grids for each in others), default=self.pair.config.confidence.accidental)

    def _others(self, transforms: Sequence[Floats]) -> Iterator[_Entry]:
        for each in self._entries:
            if all(self.pair.gap(each.start.transform, transform) > DISTINCT for transform in transforms):
                yield each

    def _finalists(self) -> list[Start]:
        chosen: list[Start] = []
        for each in self._entries:
            is_new = all(self.pair.gap(each.start.transform, other.transform) > DISTINCT for other in chosen)
            if is_new and each.score >= self.pair.config.rigid.contender * self._entries[0].score:
                chosen.append(each.start)
        return chosen[: self.pair.config.descent.finalists]

    def _scored(self, start: Start) -> _Entry:
        pair, config, transform = self.pair, self.pair.config.score, start.transform
        if pair.scans is None:
            return _Entry(start, 1.0, 1.0)
        heeded = float(landmark_factor(pair.landmark_errors(transform), config))
        return _Entry(
            start, heeded * score(pair.scans.evidence(transform), config), Overlap(pair, transform).consistency
        )
