"""What all candidates that bend have in common: a partner for each node of the source."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from gwkit.geometry.transforms import padded
from gwkit.matching.candidate import Candidate
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.anchors import DISTINCT


@dataclass(frozen=True, eq=False)
class NonRigidCandidate(Candidate):
    pair: NonRigidPair
    plan: SolvedPlan

    @property
    @abstractmethod
    def node_partners(self) -> tuple[Indices, Mask]:
        """For each node of the source, one of the target; and whether it has come to lie there."""

    @property
    def probes(self) -> Indices:
        return self.task.source.original[self.pair.sides[0].nodes]

    def images(self, vertices: Indices) -> tuple[Floats, Mask]:
        (source, target), task, (partner, placed) = self.pair.sides, self.task, self.node_partners
        points = task.source.new_index[vertices]
        nodes = source.cell[points]
        return padded(task.target.points[target.nodes[partner[nodes]]], task.dimension), placed[nodes] & (points >= 0)

    def repeats(self, other: Candidate) -> bool:
        is_alike = isinstance(other, NonRigidCandidate) and other.pair.hypothesis.scale == self.pair.hypothesis.scale
        return is_alike and bool(self.disputed_by(other).mean() < self.config.search.distinct_share / 4)

    def disputed_by(self, other: Candidate) -> Mask:
        target = self.pair.sides[1]
        # Along the surface if they share their nodes, since two legs may lie side by side.
        if isinstance(other, NonRigidCandidate) and other.pair.prepared is self.pair.prepared:
            return target.separation(self.node_partners[0], other.node_partners[0]) > DISTINCT
        (own, placed), (theirs, _) = (each.images(self.probes) for each in (self, other))
        return placed & (np.linalg.norm(own - theirs, axis=1) > DISTINCT * target.unit)
