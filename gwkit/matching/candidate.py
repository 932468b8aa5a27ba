"""What a search finds, and what the winner extends to."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

from scipy.sparse import csr_array

from gwkit.doubts import Doubt
from gwkit.matching.config import Config
from gwkit.matching.descent import ScoredPlan
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.score import Evidence, landmark_factor, score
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
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True, eq=False)
class Candidate(ABC):
    """A plan after its fit. Each fit has a subclass, which holds the transform or the deformation.

    `prior` is a factor on its score: for the kind of start that it came from, or for a transform's consistency.
    """

    pair: Pair
    plan: ScoredPlan
    evidence: Evidence
    prior: float = field(default=1.0, kw_only=True)

    @cached_property
    def score(self) -> float:
        config = self.config.score
        prior = landmark_factor(self.landmark_errors(), config) * config.unwanted_mirror**self.is_unwanted_mirror
        prior *= config.searched_scale**self.pair.hypothesis.searched
        return float(self.prior * prior * score(self.evidence, config))

    @property
    def task(self) -> Task:
        return self.pair.task

    @property
    def config(self) -> Config:
        return self.task.config

    @property
    def mirrored(self) -> bool:
        return self.pair.hypothesis.mirrored

    @property
    def is_unwanted_mirror(self) -> bool:
        return self.mirrored and not self.task.options.allow_mirror

    @property
    def accidental_score(self) -> float:
        """What the best of many wrong candidates of its kind reaches."""
        return self.config.score.plausible

    @property
    def odds_of_accident(self) -> float:
        return (self.accidental_score * (1 - max(self.evidence.explained)) / self.score) ** 2

    @property
    def is_convincing(self) -> bool:
        """Whether the search may end here."""
        return self.score > self.config.score.convincing

    @property
    def is_clear(self) -> bool:
        """Whether it is so surely no accident that no further transform is worth looking for."""
        return self.odds_of_accident < self.config.confidence.clear

    @abstractmethod
    def extend(self) -> Correspondence:
        """Polish the fit, and give every point a partner."""

    @abstractmethod
    def separation(self, other: Any) -> Floats:
        """For each node, how many sizes away another candidate of its class puts it."""

    @abstractmethod
    def landmark_errors(self) -> Floats:
        """For each of the task's landmarks, how many sizes away this candidate puts it."""


Found = TypeVar("Found", bound=Candidate)


def best_of(candidates: Iterable[Found]) -> Found:
    return max(candidates, key=lambda candidate: candidate.score)
