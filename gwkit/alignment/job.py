"""The scans of one job, each prepared once, and what can be asked of two of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import homogeneous
from gwkit.matching import many_dimensions, model, pipeline
from gwkit.matching.api import match_sides
from gwkit.matching.config import Config
from gwkit.matching.evidence import Evidence
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.inputs import Side
from gwkit.matching.keypoints import Pyramid, pyramid
from gwkit.matching.options import Options
from gwkit.matching.preparation import PreparedPair, clouds_of
from gwkit.matching.prior import Prior
from gwkit.matching.proposers.rigid import mirror_image
from gwkit.matching.proposers.table import PROPOSERS
from gwkit.matching.rigid.fit import RigidCandidate, refined
from gwkit.matching.rigid.overlap import Overlap
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.scans import keypoints_for, own_width
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats
from gwkit.solvers.method import Method

CLEAR = 0.25
"""Odds of a link being wrong, below which it is taken at once, and with no warning."""
MOST_ODDS = 2.0
"""The same odds, up to which it places a scan, with a warning. Unrelated scans have more."""

_PROPOSERS = [each for each in PROPOSERS if each.propose is not mirror_image]
_MOST_EDGES = 3  # from one search; each is judged between whole groups, and a fourth is hardly ever right
_LIKE_WIDTH = 1.5  # ratio to the job's grid, beyond which a pair is better served by a grid of its own

Poses = dict[int, Floats]
"""For each of some scans, the homogeneous matrix from its cleaned points into a frame that they share."""


def between(poses: Poses, source: int, target: int) -> Floats:
    return np.linalg.inv(poses[target]) @ poses[source]


class Edge(NamedTuple):
    """A transform from one scan's cleaned points to another's, and the odds that it is wrong.

    Attributes:
        evidence: between the two scans. Groups of scans are compared on grids, which do not show all of it.
        figures: its overlap and residual, for points with too many coordinates to measure those later.
    """

    source: int
    target: int
    transform: Floats
    odds: float
    evidence: Evidence | None = None
    figures: tuple[float, float] | None = None


class Proposal(NamedTuple):
    """The distinct transforms that a search has left, the best first.

    Attributes:
        chance: the best utility of any other, if the scans are on grids.
    """

    edges: list[Edge]
    chance: float | None


@dataclass(frozen=True, eq=False)
class Job:
    """`placements` take each side into the frame that the files share, if they do. With `insists`, none is sought."""

    sides: Sequence[Side]
    method: Method
    options: Options
    placements: Floats
    insists: bool

    def __len__(self) -> int:
        return len(self.sides)

    @property
    def config(self) -> Config:
        return self.options.config

    @property
    def dimension(self) -> int:
        return self.sides[0].shape.points.shape[1]

    @cached_property
    def clouds(self) -> list[OrientedCloud]:
        return clouds_of([side.prepared for side in self.sides], self.dimension, self.options)

    @cached_property
    def _own_widths(self) -> dict[int, float]:
        count = keypoints_for([side.prepared.cleaned for side in self.sides], self.config.scans)
        formed = [scan for scan in range(len(self)) if self.dimension == 3 and self.clouds[scan].has_form]
        return dict(zip(formed, threads.spread(lambda scan: own_width(self.clouds[scan], count), formed), strict=True))

    @cached_property
    def pyramids(self) -> dict[int, Pyramid]:
        """On the same grids, for each scan that is in 3D and has a form."""
        scans, width = self._own_widths, float(np.median([*self._own_widths.values()] or 0))
        made = threads.spread(lambda scan: pyramid(self.clouds[scan], width, self.config.scans), scans)
        return dict(zip(scans, made, strict=True))

    def to_cleaned(self, scan: int) -> Floats:
        return homogeneous(np.eye(self.dimension), -self.sides[scan].prepared.cleaned.origin)

    def searched(self, source: int, target: int) -> Proposal:
        """As `match` searches, but with no partners for the points."""
        if many_dimensions.are_many((self.sides[source].shape, self.sides[target].shape), self.config):
            return Proposal(self._by_distances(source, target), None)
        search, found = pipeline.searched(self._prepared(source, target), _PROPOSERS), list[RigidCandidate]()
        for each in search.of_kind(RigidCandidate):
            if len(found) < _MOST_EDGES and all(map(each.differs_from, found)):
                found.append(each)
        others = (each.utility for each in search.candidates if all(kept.differs_from(each) for kept in found))
        chance, edges = next(others, -np.inf), []
        for each in found:
            rival = max([chance, *(other.utility for other in found if other is not each)])
            odds = model.odds_against(each.evidence, rival)
            edges.append(Edge(source, target, each.between_shapes, odds, each.evidence))
        return Proposal(edges, chance if source in self.pyramids and target in self.pyramids else None)

    def verified(self, source: int, target: int, transform: Floats) -> tuple[Floats, Evidence]:
        """A transform that other links imply, after ICP."""
        pair = RigidPair.of(self._prepared(source, target), Hypothesis())
        if scans := pair.scans:  # the coarsest grid closes a loop that has drifted, but may drag a small overlap away
            transform = scans.finest.best(np.array([transform, scans.refined(transform[None])[0]]))
        else:
            transform = refined(pair, transform, rescale=False)
        return transform, Overlap(pair, transform).evidence

    def _prepared(self, source: int, target: int) -> PreparedPair:
        sides = self.sides[source].prepared, self.sides[target].prepared
        prior = Prior(np.linalg.inv(self.placements[target]) @ self.placements[source], insists=self.insists)
        task = Task(sides[0].cleaned, sides[1].cleaned, self.method, self.options, np.zeros((0, 2), np.int64), prior)
        if not (source in self.pyramids and target in self.pyramids):
            return PreparedPair(task, sides)
        ratio = np.sqrt(self._own_widths[source] * self._own_widths[target]) / self.pyramids[source][0].width
        suits = 1 / _LIKE_WIDTH < ratio < _LIKE_WIDTH
        return PreparedPair(task, sides, (self.pyramids[source], self.pyramids[target]) if suits else None)

    def _by_distances(self, source: int, target: int) -> list[Edge]:
        found = match_sides(self.sides[source], self.sides[target], self.method, self.options)
        if found.transform is None or found.doubts or found.settings["mirrored"]:
            return []
        transform = self.to_cleaned(target) @ found.transform @ np.linalg.inv(self.to_cleaned(source))
        return [Edge(source, target, transform, 0.0, figures=(found.matched_share, found.settings["rms_residual"]))]
