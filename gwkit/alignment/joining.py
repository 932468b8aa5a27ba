"""Joins the scans into groups, by searching only the likeliest pairs that lie in different ones.

As in Borůvka's algorithm, each group looks for one link at a time. A link must hold between the whole groups.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.alignment import whole
from gwkit.alignment.job import CLEAR, MOST_ODDS, Edge, Job, Poses, Proposal, between
from gwkit.alignment.merging import searched_as_wholes
from gwkit.alignment.ranking import likelihoods
from gwkit.alignment.refinement import with_loops_closed
from gwkit.matching import model
from gwkit.matching.evidence import Evidence
from gwkit.numerics.arrays import Floats, Indices
from gwkit.runtime.progress import report

_PATIENCE = 6  # searches in vain for a group, after which it gives up; the sixth likeliest pair seldom overlaps
_INNER = 0.05  # share added to what a scan alone shows, since another group may also overlap an inner one


class Joined(NamedTuple):
    """The largest group.

    Attributes:
        edges: a spanning tree.
        chance: the utility that a wrong transform usually reaches in this job.
    """

    poses: Poses
    edges: list[Edge]
    chance: float


def joined(job: Job) -> Joined:
    groups = _Groups(job)
    while True:
        report("Matching pairs", len(groups.edges), len(job) - 1)
        pairs = groups.next_pairs()
        groups.proposals += threads.spread(lambda pair: job.searched(*pair), pairs)
        wholes = [] if pairs else groups.next_wholes()
        groups.proposals += threads.spread(lambda both: searched_as_wholes(job, *both), wholes)
        # A doubtful link is taken only when nothing is left to try, as a larger group may yet contradict it.
        if not (pairs or wholes or groups.join_best(MOST_ODDS)):
            break
        while groups.join_best(CLEAR):
            pass
    poses = max(groups.of, key=lambda group: (len(group), -min(group)))
    chances = [each.chance for each in groups.proposals if each.chance] or [-np.inf]
    return Joined(poses, [edge for edge in groups.edges if edge.source in poses], float(np.median(chances)))


def joined_in_place(job: Job) -> Joined:
    """Each scan starts where it was put, and stays there if no link holds."""
    poses = {scan: job.placements[scan] @ np.linalg.inv(job.to_cleaned(scan)) for scan in range(len(job))}
    poses = {scan: between(poses, scan, 0) for scan in poses}
    shared = whole.shared_space(job, poses) - np.eye(len(job))
    ranked = np.argsort(-shared, axis=1, kind="stable")[:, : min(_PATIENCE // 2, len(job) - 1)]
    pairs = sorted({(max(own, other), min(own, other)) for own, row in enumerate(ranked.tolist()) for other in row})
    report("Matching pairs")
    found = threads.spread(lambda pair: job.searched(*pair).edges[:1], pairs)
    edges = [edge for best in found for edge in best if edge.odds < MOST_ODDS or len(job) == 2]
    return Joined(with_loops_closed(job, poses, edges), edges, -np.inf)


class _Groups:
    """`of` holds each scan's group, which is in a frame of its own."""

    def __init__(self, job: Job) -> None:
        self.of: list[Poses] = [{scan: np.eye(job.dimension + 1)} for scan in range(len(job))]
        self.edges, self.proposals = list[Edge](), list[Proposal]()
        self._job, self._likelihoods = job, likelihoods(job)
        self._searched = np.zeros((len(job), len(job)), dtype=bool)
        self._exposed, self._grown = np.ones(len(job)), set[int]()
        self._merged = set[tuple[int, int, int, int]]()
        self._judged: dict[tuple[int, int, int], Edge] = {}

    def next_pairs(self) -> list[tuple[int, int]]:
        """For each group but the largest, the likeliest pair with another that has not been searched."""
        labels, pairs = np.array([min(group) for group in self.of]), []
        largest, taken, likely = np.bincount(labels).argmax(), set[int](), self._likely_now(np.unique(labels))
        for label in np.unique(labels[labels != largest]):
            inside, outside = np.flatnonzero(labels == label), np.flatnonzero(labels != label)
            searched = self._searched[np.ix_(inside, outside)]
            is_ranked = all(scan in self._job.pyramids for scan in inside)  # if not, all pairs are as likely
            if label in taken or searched.all() or (is_ranked and searched.sum() >= _PATIENCE + len(inside)):
                continue
            own, other = divmod(np.where(searched, -1, likely[np.ix_(inside, outside)]).argmax(), len(outside))
            pairs.append((int(inside[own]), int(outside[other])))
            self._searched[pairs[-1]] = self._searched[pairs[-1][::-1]] = True
            taken.add(labels[outside[other]])
        return pairs

    def next_wholes(self) -> list[tuple[Poses, Poses]]:
        """Each group with the two largest, unless that was tried since either last doubled."""
        groups = sorted(
            {min(each): each for each in self.of if each.keys() <= self._job.pyramids.keys()}.values(), key=len
        )
        found = {
            (min(own), len(own).bit_length(), min(other), len(other).bit_length()): (own, other)
            for own, other in combinations(groups, 2)
            if len(other) > 1 and any(other is each for each in groups[-2:])
        }
        new = [both for key, both in found.items() if key not in self._merged]
        self._merged.update(found)
        return new

    def join_best(self, most_odds: float) -> bool:
        """Whether there was a link with better odds than these."""
        between = [at for at, (edges, _) in enumerate(self.proposals) if edges and self._are_apart(edges[0])]
        best = min(threads.spread(self._judged_now, between), key=lambda edge: edge.odds, default=None)
        if best is None or best.odds >= most_odds:
            return False
        self.of[best.target].update(moved := self._moved(best))
        for scan in moved:
            self.of[scan] = self.of[best.target]
        self.edges.append(best)
        self._grown.update(self.of[best.target])
        return True

    def _likely_now(self, labels: Indices) -> Floats:
        """A group grows at its ends. Among the many pairs of its inner scans, some would look likelier by chance."""
        for group in (self.of[label] for label in labels if label in self._grown and self._job.pyramids):
            self._exposed[list(group)] = whole.own_space(self._job, group)
        self._grown.clear()
        return self._likelihoods * np.sqrt(np.outer(self._exposed + _INNER, self._exposed + _INNER))

    def _are_apart(self, edge: Edge) -> bool:
        return self.of[edge.source] is not self.of[edge.target]

    def _moved(self, edge: Edge) -> Poses:
        """The source's group, in the frame of the target's."""
        own = self.of[edge.source]
        move = self.of[edge.target][edge.target] @ edge.transform @ np.linalg.inv(own[edge.source])
        return {scan: move @ pose for scan, pose in own.items()}

    def _judged_now(self, number: int) -> Edge:
        """A proposal's best edge. It is judged again only once either group has doubled, which bounds the work."""
        first = self.proposals[number].edges[0]
        key = number, len(self.of[first.source]).bit_length(), len(self.of[first.target]).bit_length()
        if key not in self._judged:
            self._judged[key] = self._between_wholes(self.proposals[number])
        return self._judged[key]

    def _between_wholes(self, proposal: Proposal) -> Edge:
        edges, chance = proposal
        fixed = self.of[edges[0].target]
        if chance is None or len(fixed) == len(self.of[edges[0].source]) == 1:
            return edges[0]
        found = [_carried_over(whole.evidence(self._job, self._moved(edge), fixed), edge.evidence) for edge in edges]
        utilities = [*map(model.utility, found)]
        best, rival = int(np.argmax(utilities)), max([chance, *sorted(utilities)[:-1]])
        return edges[best]._replace(odds=model.odds_against(found[best], rival))


def _carried_over(groups: Evidence, scans: Evidence | None) -> Evidence:
    return groups._replace(non_rigidity=scans.non_rigidity, coincidence=scans.coincidence) if scans else groups
