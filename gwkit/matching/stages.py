"""What the stages of `match` hand to each other, and the protocols of the two that can be extended."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

from scipy.sparse import csr_array

from gwkit.matching.fits.coarse_arap import PartialFit
from gwkit.matching.hypotheses.rigid import RigidHypothesis
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.hypotheses.surfaces import SurfacePair
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.scorer import ScoredPlan
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.multi_start import Start

Hypothesis: TypeAlias = RigidHypothesis | ScaleHypothesis


class TransformProposal(NamedTuple):
    """Homogeneous transforms of the moving cloud onto the fixed one. Of `rough` ones, most may be wrong."""

    hypothesis: RigidHypothesis
    transforms: Floats
    rough: bool = True


class PairProposal(NamedTuple):
    """Candidate pairs of a moving and a fixed point. Nearly all may be wrong.

    Attributes:
        agreements: between every two, 1 - (their loss, capped) / the cap.
        tolerance: the difference in distance at which the loss reaches the cap.
    """

    hypothesis: RigidHypothesis
    pairs: Indices
    agreements: csr_array
    tolerance: float


class AnchorProposal(NamedTuple):
    """Ways to place a few samples of the hypothesis's moving shape on the fixed one. Most may be wrong."""

    hypothesis: ScaleHypothesis
    starts: Sequence[Start]


class GrowthStart(NamedTuple):
    """`landmark_errors` are in sizes. `handicap` is a factor on the cost of what grows from it."""

    fit: PartialFit
    landmark_errors: Floats
    handicap: float = 1.0
    origin: "Candidate | None" = None


class PartialFitProposal(NamedTuple):
    """Fits of one surface to another that may be right in part."""

    surfaces: SurfacePair
    starts: Sequence[GrowthStart]

    @property
    def hypothesis(self) -> ScaleHypothesis:
        return self.surfaces.hypothesis


Proposal: TypeAlias = TransformProposal | PairProposal | AnchorProposal | PartialFitProposal


class Partners(NamedTuple):
    """One entry for each point of the source.

    Attributes:
        partner: the best point of the target, even where that is no true partner.
        matched: whether it is a true one.
        confidence: the chance that it is right, if no other candidate is a rival.
        node: the candidate's node that the point follows.
    """

    partner: Indices
    matched: Mask
    confidence: Floats
    distortion: Floats
    node: Indices


@dataclass(frozen=True, eq=False)
class Correspondence:
    """A match between the hypothesis's cleaned shapes.

    Attributes:
        plan: the discrepancy's, between their points.
        choices: what was assumed and chosen, for the report.
        size_ratio: the source's mass over the target's, once in one unit.
        transform: the homogeneous matrix between them, if they are rigid copies where they overlap.
    """

    candidate: "Candidate"
    partners: Partners
    plan: csr_array
    choices: dict[str, Any]
    size_ratio: float
    transform: Floats | None = None
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Candidate(ABC):
    """A plan after its fit. Each fit has a subclass, which holds the transform or the deformation.

    Attributes:
        cost: ranks the candidates of one group; lower is better.
        misfit: compares those of any fit. It is 1 at the limit of what is plausible; see `SelectionSettings`.
        complete: whether it lays all of each shape on the other.
        mirrored: whether it matches left to right.
    """

    hypothesis: Hypothesis
    plan: ScoredPlan
    cost: float
    misfit: float
    complete: bool
    mirrored: bool

    provisional: ClassVar[bool] = False
    """Whether it is only a start for another fit, and so counts only if none came of it."""

    @property
    def group(self) -> Hashable:
        """Costs compare only between candidates of one group."""
        return type(self), self.is_unwanted_mirror

    @property
    def plausibility(self) -> float:
        """A factor on confidence: 1 while the misfit is plausible, and an eighth at twice that."""
        return max(self.misfit, 1.0) ** -3

    @property
    def is_beyond_anchors(self) -> bool:
        """Whether it is an overlap of two parts that anchors missed. A wider search would too: it places them all."""
        return False

    @property
    def is_unwanted_mirror(self) -> bool:
        return self.mirrored and not self.hypothesis.task.options.allow_mirror

    @abstractmethod
    def extend(self) -> Correspondence:
        """Polish the fit, and give every point a partner."""

    @abstractmethod
    def separation(self, other: Any) -> Floats:
        """For each node, how many sizes away another candidate of its group puts it."""

    @abstractmethod
    def landmark_errors(self) -> Floats:
        """For each of the task's landmarks, how many sizes away this candidate puts it."""


class Initializer(Protocol):
    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterable[Proposal]:
        """Starts for these shapes, or none if it does not apply. `found` holds the candidates so far."""


class Fit(Protocol):
    def fit(self, hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> Sequence[Candidate] | None:
        """Candidates from the plans, or None to leave a hypothesis that it cannot fit to the next."""
