"""Hands each kind of proposal to its solver."""

from collections.abc import Sequence

from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.solving.anchors import from_anchors
from gwkit.matching.solving.growing import grown
from gwkit.matching.solving.pairs import from_pairs
from gwkit.matching.solving.transforms import from_transform, verified
from gwkit.matching.stages import AnchorProposal, PairProposal, PartialFitProposal, Proposal, TransformProposal


def solve(proposal: Proposal) -> Sequence[ScoredPlan]:
    match proposal:
        case TransformProposal(hypothesis, transforms, rough):
            chosen = verified(hypothesis, transforms)[0] if rough else transforms
            return [from_transform(hypothesis, transform) for transform in chosen]
        case PairProposal():
            return from_pairs(proposal)
        case PartialFitProposal():
            return grown(proposal)
        case AnchorProposal():
            return from_anchors(*proposal)
