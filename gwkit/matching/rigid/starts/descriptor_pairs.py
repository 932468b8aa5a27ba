"""Candidate pairs between two clouds in 3D: the keypoints whose local descriptors are most alike."""

from gwkit.matching.rigid.grid_pair import GridPair
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import PairProposal


def by_descriptors(pair: RigidPair, grid: GridPair) -> PairProposal | None:
    pairs = grid.candidates.pairs
    return PairProposal(pair, pairs, grid.agreements(), grid.tolerance, grid) if len(pairs) else None
