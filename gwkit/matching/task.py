"""What `match` was asked, once checked and cleaned."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.transforms import homogeneous, padded
from gwkit.interfaces import Hints
from gwkit.matching.config import Config
from gwkit.matching.options import Options
from gwkit.matching.prior import Prior
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.problems.losses import SQUARE
from gwkit.problems.problem import Objective, Polytope
from gwkit.solvers.method import Method
from gwkit.space import Space


@dataclass(frozen=True, eq=False)
class Task:
    """`known` holds a (source, target) pair of the files' vertex numbers in each row."""

    source: CleanShape
    target: CleanShape
    method: Method
    options: Options
    known: Indices
    prior: Prior = Prior()  # noqa: RUF009 (it is immutable)

    @property
    def config(self) -> Config:
        return self.options.config

    @property
    def usable(self) -> Mask:
        """The known pairs of which cleaning has set neither vertex aside."""
        return (self.source.new_index[self.known[:, 0]] >= 0) & (self.target.new_index[self.known[:, 1]] >= 0)

    @property
    def landmarks(self) -> Indices:
        """The usable pairs, as the cleaned shapes number their points."""
        own, theirs = self.known[self.usable].T
        return np.column_stack([self.source.new_index[own], self.target.new_index[theirs]])

    @property
    def dimension(self) -> int:
        return max(self.source.points.shape[1], self.target.points.shape[1])

    @cached_property
    def placement(self) -> Floats | None:
        """The prior's transform, between the cleaned shapes."""
        if (given := self.prior.transform) is None:
            return None
        size, transform = min(len(given) - 1, self.dimension), np.eye(self.dimension + 1)
        transform[:size, :size], transform[:size, -1] = given[:size, :size], given[:size, -1]
        start, end = self.origins(self.dimension)
        return np.linalg.inv(end) @ transform @ start

    def origins(self, dimension: int) -> list[Floats]:
        """The shifts from the cleaned source and target, which are centred, into their files."""
        shifts = (padded(shape.origin[None], dimension)[0] for shape in (self.source, self.target))
        return [homogeneous(np.eye(dimension), shift) for shift in shifts]

    @cached_property
    def given_partners(self) -> Indices | None:
        """The prior's, for each point of the cleaned source: one of the cleaned target, or -1."""
        if self.prior.partners is None:
            return None
        found = np.append(self.target.new_index, -1)[self.prior.partners[self.source.original]]
        return found if (found >= 0).any() else None

    @property
    def precomputed(self) -> bool:
        return self.source.given_distances is not None or self.target.given_distances is not None

    @property
    def meshes(self) -> bool:
        return self.source.faces is not None and self.target.faces is not None

    @property
    def matches_all(self) -> bool:
        return self.method.discrepancy.balanced

    @cached_property
    def _suggested(self) -> dict[str, Any]:
        return self.method.discrepancy.suggest(Hints(1.0, 1.0, 1.0))

    @cached_property
    def _objective(self) -> Objective:
        """Between two points of mass 1, which shows its form."""
        point = Space(np.zeros((1, 1)))
        return self.method.unchecked_problem(point, point, None, self._suggested).objective

    @cached_property
    def has_own_parameters(self) -> bool:
        """Whether the caller has set a price or a mass. It is meant for whole shapes, and not for candidate pairs."""
        is_blurred = isinstance(self._objective.plans, Polytope) and self._objective.eps > 0
        return is_blurred or bool(self.method.given.keys() & self._suggested.keys())

    @cached_property
    def allows_support(self) -> bool:
        """Whether the discrepancy can pick the few right ones among a rigid pair's candidate pairs."""
        if self.method.loss != SQUARE or self.options.power != 1 or self.options.samples or self.matches_all:
            return False
        point = Space(np.zeros((1, 1)))
        return not self.has_own_parameters and self.method.unchecked_problem(point, point).has_frank_wolfe_form

    @cached_property
    def share(self) -> float | None:
        """Of the smaller shape, to be matched: as the caller asked, or as the discrepancy's own parameters fix it."""
        if self.options.mass is not None:
            return self.options.mass
        plans = self._objective.plans
        return plans.mass if isinstance(plans, Polytope) and plans.mass and plans.spare(np.ones(1)) else None

    @property
    def samples(self) -> int:
        """How many points of the larger shape have all their distances compared. Each limb needs one."""
        usual = self.config.descent.samples if self.method.loss.split else self.config.descent.slow_loss_samples
        return max(self.options.samples or usual, self.config.anchors.count)

    @property
    def nodes(self) -> int:
        """How many get candidate pairs, between surfaces that bend."""
        return max(self.options.samples or self.config.growth.nodes, self.config.preparation.sites)

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)
