"""What a search finds, and what the winner extends to."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from scipy.sparse import csr_array

from gwkit.matching.config import Config
from gwkit.matching.descent import ScoredPlan
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices, Mask


class Pair(Protocol):
    """Two shapes under a hypothesis."""

    @property
    def task(self) -> Task: ...

    @property
    def hypothesis(self) -> Hypothesis: ...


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

    pair: Pair
    plan: ScoredPlan
    cost: float
    misfit: float
    complete: bool
    mirrored: bool

    bends: ClassVar[bool] = True
    provisional: ClassVar[bool] = False
    """Whether it is only a start for another fit, and so counts only if none came of it."""

    @property
    def task(self) -> Task:
        return self.pair.task

    @property
    def between_shapes(self) -> Floats | None:
        """The matrix from the cleaned source to the target, if they are rigid copies at the likeliest scale."""
        return None

    @property
    def config(self) -> Config:
        return self.task.config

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
        return self.mirrored and not self.task.options.allow_mirror

    @abstractmethod
    def extend(self) -> Correspondence:
        """Polish the fit, and give every point a partner."""

    @abstractmethod
    def separation(self, other: Any) -> Floats:
        """For each node, how many sizes away another candidate of its group puts it."""

    @abstractmethod
    def landmark_errors(self) -> Floats:
        """For each of the task's landmarks, how many sizes away this candidate puts it."""
