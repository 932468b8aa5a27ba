"""All the candidates that a thorough search finds for one pair, each with its evidence and its accuracy."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from benchmarks.pairs.cases import Case
from benchmarks.pairs.scores import Accuracy, Judge
from gwkit.geometry.transforms import padded
from gwkit.matching import pipeline
from gwkit.matching.candidate import Candidate
from gwkit.matching.config import Config, SearchConfig
from gwkit.matching.evidence import Evidence
from gwkit.matching.inputs import read_side
from gwkit.matching.nonrigid.extend import local_evidence
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.options import Options
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.prior import prior_of
from gwkit.matching.result import in_file_order
from gwkit.matching.search import Search
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.method import Method

_UNRELATED_PROBES = 300
_THOROUGH = Config(search=SearchConfig(certain=0.995, sure=0.985, poor=0.8))


class Entry(NamedTuple):
    """One candidate.

    Attributes:
        turn: the number of the proposer that it came from.
        quick: its accuracy as it stands, which compares only with those of its kind.
        final: its accuracy after the polish, if it has led the search or is the best of its kind.
        disputed: the share of it that each other candidate puts elsewhere.
    """

    evidence: Evidence
    is_rough: bool
    turn: int
    quick: Accuracy
    final: Accuracy | None
    disputed: Floats

    @property
    def is_rigid(self) -> bool:
        return self.evidence.is_rigid

    @property
    def accuracy(self) -> Accuracy:
        return self.final or self.quick


class Recording(NamedTuple):
    """`probes` has rows of the winner's local evidence and error. With `is_random`, the frames meant nothing."""

    suite: str
    entries: list[Entry]
    probes: Floats
    is_random: bool = True


def recorded(suite: str, case: Case, rng: np.random.Generator) -> Recording:
    search, judge = Search(_prepared(case)), Judge(case, rng)
    turn_of, leaders = dict[Candidate, int](), set[Candidate]()
    for turn, _ in enumerate(pipeline.rounds(search)):
        turn_of = dict.fromkeys(search.candidates, turn) | turn_of
        leaders.update([search.verdict.winner] if search.verdict else [])
    refined = search.of_kind(Candidate)
    leaders.update({each.evidence.is_rigid: each for each in reversed(refined)}.values())
    extended = {each: each.extend(0.0) for each in leaders}
    partners = {
        each: in_file_order(found, case.source, case.target).target_index[judge.vertices]
        for each, found in extended.items()
    }
    target = search.prepared.task.target
    tree = KDTree(padded(target.points, max(shape.points.shape[1] for shape in (case.source, case.target))))

    def entry(each: Candidate) -> Entry:
        images, placed = each.images(judge.vertices)
        quick = judge.accuracy(
            np.where(placed | (not judge.is_partial), target.original[tree.query(images, eps=0.5)[1]], -1)
        )
        disputed = [0.0 if each.refinement else each.disputed_by(other).mean() for other in search.candidates]
        final = judge.accuracy(partners[each]) if each in partners else None
        return Entry(each.evidence, bool(each.refinement), turn_of[each], quick, final, np.array(disputed))

    winner = refined[0]
    probes = _probes(winner, partners[winner], judge, case)
    return Recording(suite, [*map(entry, search.candidates)], probes)


def _prepared(case: Case) -> PreparedPair:
    options, method = Options(**case.options, config=_THOROUGH), Method.named("pgw", "numba", "square", {})
    source, target = (read_side(shape, None, "shape", options).prepared for shape in (case.source, case.target))
    prior = prior_of(None, case.source, case.target, options)[0]
    task = Task(source.cleaned, target.cleaned, method, options, np.zeros((0, 2), int), prior)
    return PreparedPair(task, (source, target))


def _probes(winner: Candidate, partners: Indices, judge: Judge, case: Case) -> Floats:
    """Where errors are shares of the size; and between unrelated shapes, whose partners are all wrong."""
    if not isinstance(winner, SurfaceCandidate) or (case.unit and len(partners)):
        return np.zeros((0, 3))
    pair, task, local = winner.pair, winner.task, local_evidence(winner.pair, winner.measurement, winner.faults[0]).T
    if not len(partners):
        return np.pad(local[:_UNRELATED_PROBES], [(0, 0), (0, 1)], constant_values=np.inf)
    moving = pair.hypothesis.in_order(task.source.new_index[judge.vertices], task.target.new_index[partners])[0]
    return np.column_stack([local[pair.moving.cell[moving]], judge.errors(partners)])[partners >= 0]
