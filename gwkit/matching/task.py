"""What each route through `match` is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gwkit.arrays import Floats, Indices, Mask
from gwkit.geometry.body import Body
from gwkit.matching.options import Options
from gwkit.solvers.method import Method


@dataclass(frozen=True, eq=False)
class Task:
    """`known` holds a (source, target) pair of the files' vertex numbers in each row."""

    source: Body
    target: Body
    method: Method
    options: Options
    known: Indices

    @property
    def usable(self) -> Mask:
        """The known pairs of which cleaning has set neither vertex aside."""
        return (self.source.place[self.known[:, 0]] >= 0) & (self.target.place[self.known[:, 1]] >= 0)

    @property
    def landmarks(self) -> Indices:
        """The usable pairs, as the bodies number their points."""
        own, theirs = self.known[self.usable].T
        return np.column_stack([self.source.place[own], self.target.place[theirs]])

    @property
    def precomputed(self) -> bool:
        return self.source.given_distances is not None or self.target.given_distances is not None

    @property
    def matches_all(self) -> bool:
        return self.method.discrepancy.balanced

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)


@dataclass(frozen=True, eq=False)
class Finding:
    """For each point of the task's source, its best partner and whether that is a true one.

    Attributes:
        settings: the choices made, for the report.
        size_ratio: the source's mass over the target's, once in one unit.
        transform: the homogeneous motion between the bodies, if they are rigid copies where they overlap.
    """

    task: Task
    partner: Indices
    matched: Mask
    confidence: Floats
    distortion: Floats
    value: float
    settings: dict[str, Any]
    size_ratio: float
    transform: Floats | None = None
    doubts: list[str] = field(default_factory=list)


RIVAL_DOUBT = "a different match is nearly as good, as for a symmetric shape; give --landmarks to choose"
POOR_FIT_DOUBT = "the shapes fit each other poorly, so the match may be wrong; check it, or give --landmarks or --scale"
MIRROR_DOUBT = "only a mirror image fits, so left is matched to right; give --allow-mirror if that is expected"
LANDMARK_DOUBT = "landmarks that disagree with the rest were ignored; check those of source vertices {}"
