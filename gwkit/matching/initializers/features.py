"""The transform that lays each point on the one whose given features, such as its colour, are most alike."""

from collections.abc import Iterator, Sequence

from scipy.spatial import KDTree

from gwkit.geometry.transforms import robust_kabsch
from gwkit.matching.hypotheses import rigid
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.stages import Candidate, TransformProposal


class NearestFeatures:
    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[TransformProposal]:
        for hypothesis in rigid.likeliest(pair):
            moving, fixed = hypothesis.moving, hypothesis.fixed
            if moving.features is not None and fixed.features is not None:
                alike = KDTree(fixed.features).query(moving.features[moving.nodes])[1]
                yield TransformProposal(hypothesis, robust_kabsch(moving.node_points, fixed.points[alike][None]))
