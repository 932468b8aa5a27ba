"""Candidate pairs between two surfaces: the points whose local descriptors are most alike."""

from collections.abc import Iterator, Sequence

from gwkit.geometry.pair_agreement import Limits, agreements
from gwkit.matching.hypotheses import rigid
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.settings import SCANS
from gwkit.matching.stages import Candidate, PairProposal


class DescriptorPairs:
    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[PairProposal]:
        for hypothesis in rigid.likeliest(pair):
            if (scans := hypothesis.scans) is not None and len(scans.candidates.pairs):
                (pairs, moving, fixed), tolerance = scans.candidates, SCANS.distance_tolerance * scans.width
                limits = Limits(tolerance, SCANS.cosine_tolerance, shortest=2 * scans.width)
                yield PairProposal(hypothesis, pairs, agreements(moving, fixed, limits), tolerance)
