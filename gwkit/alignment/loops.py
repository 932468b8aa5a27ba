"""The further links that the poses imply, which need no search: ICP tells whether they hold."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from gwkit import threads
from gwkit.alignment import whole
from gwkit.alignment.job import MOST_ODDS, Edge, Job, Poses, between
from gwkit.matching import model

_LEAST_SHARED = 0.15  # share of a scan's cubes; scans that merely touch share less
_FOR_EACH = 2  # pairs that are tried for a scan: so many that overlap most, and so many that close the longest loops


def implied_edges(job: Job, poses: Poses, edges: Sequence[Edge], chance: float) -> list[Edge]:
    def verified(pair: tuple[int, int]) -> Edge | None:
        source, target = pair
        transform, found = job.verified(source, target, between(poses, source, target))
        holds = model.odds_against(found, -np.inf) < MOST_ODDS
        return Edge(source, target, transform, model.odds_against(found, chance)) if holds else None

    return [edge for edge in threads.spread(verified, _worth_trying(job, poses, edges)) if edge]


def graph_of(edges: Sequence[Edge], count: int) -> csr_array:
    ends = np.array([edge[:2] for edge in edges], np.int32).reshape(-1, 2)
    return csr_array((np.ones(len(ends)), ends.T), (count, count))


def _worth_trying(job: Job, poses: Poses, edges: Sequence[Edge]) -> list[tuple[int, int]]:
    scans, shared, pairs = list(poses), whole.shared_space(job, poses), set[tuple[int, int]]()
    steps = shortest_path(graph_of(edges, len(job)), directed=False, unweighted=True)[np.ix_(scans, scans)]
    for own in range(len(scans)):
        others = np.flatnonzero((shared[own] > _LEAST_SHARED) & (steps[own] > 1))
        for merit in shared[own, others], shared[own, others] * steps[own, others]:
            for other in others[np.argsort(-merit, kind="stable")[:_FOR_EACH]]:
                pairs.add((max(scans[own], scans[other]), min(scans[own], scans[other])))
    return sorted(pairs)
