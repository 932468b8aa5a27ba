"""The transforms between neighbourhoods that are exact copies, if there are any.

A cloud that fills a volume has no outline to align by, and closest points converge only from very near.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.transforms import kabsch
from gwkit.matching.hypotheses.rigid import rigid_hypotheses
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.settings import INITIALIZATION, RIGID_FIT
from gwkit.matching.stages import Candidate, TransformProposal

_SPARE_NEIGHBOURS = 6  # beyond those that fix a transform, so that no two neighbourhoods agree by chance


class CongruentNeighbourhoods:
    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[TransformProposal]:
        if not (hypotheses := rigid_hypotheses(pair)):
            return
        source, target = pair.clouds
        count, probes = source.points.shape[1] + _SPARE_NEIGHBOURS, source.nodes[hypotheses[0].probes]
        if min(len(source.points), len(target.points)) < count:
            return
        own_gaps, own = source.tree.query(source.points[probes], k=count)
        their_gaps, theirs = target.tree.query(target.points, k=count)
        unlike, twin = KDTree(their_gaps / their_gaps[:, -1:]).query(own_gaps / own_gaps[:, -1:])
        copies = np.flatnonzero(unlike < INITIALIZATION.exact_copy)
        copies = copies[:: 1 + len(copies) // RIGID_FIT.starts]
        for hypothesis in hypotheses:
            points, goals = hypothesis.source.points[own[copies]], target.points[theirs[twin[copies]]]
            yield TransformProposal(hypothesis, kabsch(points, goals, np.ones(goals.shape[:2]), hypothesis.rescale))
