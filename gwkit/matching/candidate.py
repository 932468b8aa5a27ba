"""What a proposer finds, and what the winner extends to."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.doubts import Doubt
from gwkit.geometry.transforms import apply, kabsch, padded
from gwkit.matching import model
from gwkit.matching.config import Config
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.evidence import Evidence, missed_landmarks
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.prior import chance_of_staying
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
        solved: the discrepancy's last descent.
        plan: its plan, between their points.
        choices: what was assumed and chosen, for the report.
        size_ratio: the source's mass over the target's, once in one unit.
        transform: the homogeneous matrix between them, if they are rigid copies where they overlap.
    """

    candidate: "Candidate"
    partners: Partners
    solved: SolvedPlan
    plan: csr_array
    choices: dict[str, Any]
    size_ratio: float
    transform: Floats | None = None
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True, eq=False)
class Candidate(ABC):
    """One way to lay the shapes on each other. Each fit has a subclass, which holds the transform or the deformation.

    A rough one has a `refinement`, which only the best few are worth. It can be a rival, but cannot win.
    """

    pair: Pair
    refinement: Callable[[Any], Sequence["Candidate"]] | None = field(default=None, kw_only=True)

    @cached_property
    def evidence(self) -> Evidence:
        found = self.measure()
        return found._replace(
            missed_landmarks=float(missed_landmarks(self.landmark_errors())),
            coincidence=self.coincidence,
            searched_scale=found.searched_scale or self.pair.hypothesis.searched,
            unwanted_mirror=self.mirrored and not self.task.options.allow_mirror,
        )

    @cached_property
    def utility(self) -> float:
        return model.utility(self.evidence) + model.for_proportions(self.evidence)

    @property
    def task(self) -> Task:
        return self.pair.task

    @property
    def config(self) -> Config:
        return self.task.config

    @property
    def mirrored(self) -> bool:
        return self.pair.hypothesis.mirrored

    def lead_over(self, other: "Candidate") -> float:
        """The log odds against a rival."""
        return self.utility - other.utility

    def repeats(self, other: "Candidate") -> bool:
        """Whether the same would come of either as a start."""
        return False

    def differs_from(self, other: "Candidate") -> bool:
        """In more than a hand or a foot."""
        return bool(self.disputed_by(other).mean() > self.config.search.distinct_share)

    @cached_property
    def coincidence(self) -> float:
        """From the placement only the motion of the whole counts, since a shape may bend where it lies."""
        task, (images, placed) = self.task, self.images(self.probes)
        points, images, chances = task.source.new_index[self.probes[placed]], images[placed], [1.0]
        if task.placement is not None and placed.any():
            here = apply(task.placement, padded(task.source.points[points], task.dimension))
            chances.append(chance_of_staying(here, apply(kabsch(here, images, np.ones(len(here))), here)))
        if task.given_partners is not None and (known := (partners := task.given_partners[points]) >= 0).any():
            here = padded(task.target.points[partners[known]], task.dimension)
            chances.append(chance_of_staying(here, images[known]))
        return min(chances)

    @property
    @abstractmethod
    def probes(self) -> Indices:
        """Vertices of the source's file, spread over all that it may place."""

    @abstractmethod
    def measure(self) -> Evidence:
        """How the two shapes meet."""

    @abstractmethod
    def images(self, vertices: Indices) -> tuple[Floats, Mask]:
        """Where it puts some vertices of the source's file, on the cleaned target; and which it has placed at all."""

    @abstractmethod
    def disputed_by(self, other: "Candidate") -> Mask:
        """The nodes that another candidate, of any kind, puts elsewhere."""

    @abstractmethod
    def landmark_errors(self) -> Floats:
        """For each of the task's landmarks, how many sizes away this candidate puts it."""

    @abstractmethod
    def extend(self, log_odds: float) -> Correspondence:
        """Polish the fit, and give every point a partner. `log_odds` are those of its being sound."""


def all_refined(rough: Iterable[Candidate]) -> list[Candidate]:
    refined = threads.spread(lambda each: each.refinement(each) if each.refinement else [each], rough)
    return [each for found in refined for each in found]
