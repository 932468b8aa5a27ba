"""Chooses among all candidates, rigid or not, and says whether the search should go on.

Each fit's cheapest candidate stands for it, and of those the one with the least misfit wins. `SelectionSettings`
says what a misfit of 1 is for each fit.
"""

from collections.abc import Sequence
from enum import IntEnum

from gwkit.matching.settings import SELECTION
from gwkit.matching.stages import Candidate

PLAUSIBLE_MISFIT = 1.0
"""By definition."""


class Grade(IntEnum):
    POOR = 0
    PLAUSIBLE = 1
    CONVINCING = 2
    FLAWLESS = 3


def select(candidates: Sequence[Candidate]) -> Candidate:
    cheapest: dict[tuple[type, bool], Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: candidate.cost):
        cheapest.setdefault((type(candidate), is_unwanted_mirror(candidate)), candidate)
    return min(cheapest.values(), key=_score)


def grade(candidates: Sequence[Candidate]) -> Grade:
    """Of the one that would be selected."""
    if not candidates or _score(best := select(candidates)) > PLAUSIBLE_MISFIT:
        return Grade.POOR
    if _score(best) > SELECTION.convincing:
        return Grade.PLAUSIBLE
    return Grade.FLAWLESS if best.complete and _score(best) < SELECTION.flawless else Grade.CONVINCING


def is_unwanted_mirror(candidate: Candidate) -> bool:
    return candidate.mirrored and not candidate.hypothesis.task.options.allow_mirror


def _score(candidate: Candidate) -> float:
    """A mirror image that was not asked for wins only if nothing else is plausible."""
    return max(candidate.misfit, PLAUSIBLE_MISFIT) if is_unwanted_mirror(candidate) else candidate.misfit
