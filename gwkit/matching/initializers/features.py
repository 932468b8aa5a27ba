"""The transform that lays each point on the one whose given features, such as its colour, are most alike."""

from collections.abc import Iterator, Sequence

from scipy.spatial import KDTree

from gwkit.geometry.transforms import robust_kabsch
from gwkit.matching.hypotheses.rigid import rigid_hypotheses
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.stages import Candidate, TransformProposal


class NearestFeatures:
    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[TransformProposal]:
        for hypothesis in rigid_hypotheses(pair):
            source, target = hypothesis.source, hypothesis.target
            if source.features is not None and target.features is not None:
                alike = KDTree(target.features).query(source.features[source.nodes])[1]
                yield TransformProposal(hypothesis, robust_kabsch(source.node_points, target.points[alike][None]))
