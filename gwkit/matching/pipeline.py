"""The one loop of `match`: propose, refine the best few, and measure, for as long as the model is unsure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gwkit.matching.candidate import Correspondence
from gwkit.matching.doubts import assessed, outvoted_landmarks, with_landmark_doubt
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.proposers.table import PROPOSERS, Proposer
from gwkit.matching.search import Search
from gwkit.matching.task import Task
from gwkit.runtime.progress import report


def run(task: Task, sides: tuple[PreparedShape, PreparedShape]) -> Correspondence:
    search = Search(PreparedPair(task, sides))
    for _ in rounds(search):
        report("Searching")
    verdict = search.verdict
    assert verdict is not None
    if (outvoted := outvoted_landmarks(verdict.winner)).any():
        return with_landmark_doubt(run(replace(task, known=task.known[~outvoted]), sides), task.known[outvoted])
    report("Refining")
    return assessed(verdict)


def searched(prepared: PreparedPair, proposers: Sequence[Proposer] = PROPOSERS) -> Search:
    """For a caller that reports its own progress, and needs no partners."""
    search = Search(prepared)
    for _ in rounds(search, proposers):
        pass
    return search


def rounds(search: Search, proposers: Sequence[Proposer] = PROPOSERS) -> Iterator[Proposer]:
    """Each proposer that is worth its time, once it has had its turn."""
    for proposer in proposers:
        best = search.verdict.winner if proposer.follows and search.verdict else None
        if proposer.suits(search.prepared.task) and proposer.is_due(search) and search.is_first(proposer.propose, best):
            search.add(proposer.propose(search))
            search.refine(proposer.kind, proposer.finalists)
            yield proposer
