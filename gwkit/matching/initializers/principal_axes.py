"""The transforms that lay the principal axes of two whole shapes on each other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from gwkit.geometry.transforms import homogeneous
from gwkit.matching.hypotheses.rigid import RigidHypothesis, have_same_proportions
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.settings import INITIALIZATION
from gwkit.matching.stages import Candidate, TransformProposal

_FLIPPED_AXES = 4  # the longest are tried either way round; each doubles the starts


@dataclass(frozen=True)
class PrincipalAxes:
    """Until there is any candidate it proposes even for unlike shapes, so that there is always a transform."""

    hypotheses: Callable[[PreparedPair], list[RigidHypothesis]]

    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[TransformProposal]:
        for hypothesis in self.hypotheses(pair):
            clouds = hypothesis.moving, hypothesis.fixed
            if found and not have_same_proportions(
                clouds[0].covariance, clouds[1].covariance, INITIALIZATION.like_proportions
            ):
                continue
            own, theirs = (np.linalg.eigh(each.covariance)[1] for each in clouds)
            flipped = min(len(own), _FLIPPED_AXES)
            signs = np.ones((2**flipped, len(own)))
            signs[:, -flipped:] = list(product((1, -1), repeat=flipped))
            rotations = (theirs * signs[:, None]) @ own.T
            rotations = rotations[np.linalg.det(rotations) > 0]
            yield TransformProposal(hypothesis, homogeneous(rotations, clouds[1].centre - rotations @ clouds[0].centre))
