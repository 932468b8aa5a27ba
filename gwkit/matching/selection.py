"""Chooses among all candidates, rigid or not, and says whether the search should go on.

Each group's cheapest candidate stands for it, and of those the one with the least misfit wins. `SelectionSettings`
says what a misfit of 1 is for each fit.
"""

from collections.abc import Hashable, Sequence
from enum import IntEnum

from gwkit.matching.candidate import Candidate

PLAUSIBLE_MISFIT = 1.0
"""By definition."""


class Grade(IntEnum):
    POOR = 0
    PLAUSIBLE = 1
    CONVINCING = 2
    FLAWLESS = 3


def select(candidates: Sequence[Candidate]) -> Candidate:
    cheapest: dict[Hashable, Candidate] = {}
    if any(each.bends and not each.provisional for each in candidates):
        candidates = [each for each in candidates if not each.provisional]
    for candidate in sorted(candidates, key=lambda candidate: candidate.cost):
        cheapest.setdefault(candidate.group, candidate)
    return min(cheapest.values(), key=_score)


def grade(candidates: Sequence[Candidate]) -> Grade:
    """Of the one that would be selected."""
    if not candidates or _score(best := select(candidates)) > PLAUSIBLE_MISFIT:
        return Grade.POOR
    if _score(best) > best.config.selection.convincing:
        return Grade.PLAUSIBLE
    return Grade.FLAWLESS if _is_flawless(best) and not best.is_unwanted_mirror else Grade.CONVINCING


def _is_flawless(candidate: Candidate) -> bool:
    return candidate.complete and candidate.misfit < candidate.config.selection.flawless


def _score(candidate: Candidate) -> float:
    """A mirror image that was not asked for is only just convincing if flawless, and else only just implausible."""
    if not candidate.is_unwanted_mirror:
        return candidate.misfit
    return (
        candidate.config.selection.convincing
        if _is_flawless(candidate)
        else max(candidate.misfit, PLAUSIBLE_MISFIT + 1e-9)
    )
