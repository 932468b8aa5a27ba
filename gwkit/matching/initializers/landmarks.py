"""The transform that fits the known pairs."""

from collections.abc import Iterator, Sequence

from gwkit.geometry.transforms import robust_kabsch
from gwkit.matching.hypotheses import rigid
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.stages import Candidate, TransformProposal


class Landmarks:
    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[TransformProposal]:
        if len(pair.task.landmarks) < pair.task.source.points.shape[1]:
            return
        for hypothesis in *rigid.likeliest(pair), *rigid.same_size(pair):
            own, theirs = hypothesis.landmarks
            yield TransformProposal(hypothesis, robust_kabsch(own, theirs[None], hypothesis.rescale))
