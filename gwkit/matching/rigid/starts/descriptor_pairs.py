"""Candidate pairs between two surfaces: the points whose local descriptors are most alike."""

from gwkit.geometry.pair_agreement import Limits, agreements
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import PairProposal


def by_descriptors(pair: RigidPair) -> PairProposal | None:
    if (scans := pair.scans) is not None and len(scans.candidates.pairs):
        (pairs, moving, fixed), tolerance = scans.candidates, pair.config.score.slack * scans.width
        limits = Limits(tolerance, pair.config.scans.cosine_tolerance, shortest=2 * scans.width)
        return PairProposal(pair, pairs, agreements(moving, fixed, limits), tolerance)
    return None
