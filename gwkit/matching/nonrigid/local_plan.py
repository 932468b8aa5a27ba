"""Poses the chosen discrepancy on each node's candidates, and solves it by annealing and a descent."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gwkit.geometry.local_agreement import LocalAgreements
from gwkit.interfaces import Hints
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.numerics.arrays import Floats, Indices, totals
from gwkit.problems.losses import SQUARE
from gwkit.problems.problem import Problem
from gwkit.results import Solution
from gwkit.solvers.graduated_assignment import annealed
from gwkit.solvers.support import descend_among
from gwkit.space import Space

WELL_SUPPORTED = 0.85
"""The quantile of the nodes' support, or of the mass that they move, that stands for a right pair's."""


@dataclass(frozen=True, eq=False)
class LocalProblem:
    """The loss between two pairs is `cap` * (1 - agreement). A pair's support is its mean agreement with the plan.

    Attributes:
        candidates: (n, k) fixed nodes for each moving one.
        fused: how much the features of each of those pairs differ, in tolerances.
    """

    surfaces: SurfacePair
    candidates: Indices
    agreements: LocalAgreements
    cap: float
    fused: Floats | None

    def solved(self, updates: int) -> tuple[SolvedPlan, Floats]:
        """The plan, and the share of its node's mass that each candidate gets.

        Annealing leaves no node out. It shows how well right pairs agree, from which the descent gets its price.
        """
        config, (count, each), pairs = self.surfaces.config.growth, self.candidates.shape, self._pairs
        problem = self._posed(0, count * self._mass, config.feature_weight)[0]
        backend = self.surfaces.pair.task.method.backend.for_problem(problem)
        with backend.guard(problem):
            gradient = backend.local_gradient(self.agreements, self.cap)
            masses = annealed(problem, pairs, gradient, np.linspace(1, config.sharpness, updates))
            best = np.arange(count) * each + masses.reshape(count, each).argmax(1)
            support = (masses.sum() - gradient(masses)[best] / (2 * self.cap)) / self._mass
            least = config.least_support * float(np.quantile(support, WELL_SUPPORTED))
            is_used = masses > config.least_share * self._mass
            is_used[best] = True
            start, taken, pair = masses * np.repeat(support >= least, each), None, self.surfaces.pair
            if self._is_balanced:  # ten candidates each cannot fill equal weights, so a fixed node has what it got
                start = np.where(is_used, masses, 0)
                start *= self._mass / np.bincount(pairs[:, 0], start)[pairs[:, 0]]
                taken = totals(pairs[:, 1], start, len(self._columns))
            shared = (pair.task.options.mass or 0) * min(pair.moving.area, pair.fixed.area) or start.sum()
            problem, parameters = self._posed(least, shared, least, taken)
            used, stopping = np.flatnonzero(is_used), pair.config.descent.stopping
            solution = descend_among(problem, pairs, used, gradient, backend, start, stopping)
        return self._scored(solution, parameters)

    @property
    def _mass(self) -> float:
        """Of a moving node."""
        return 1 / len(self.candidates) if self._is_balanced else self.surfaces.spacing**2

    @property
    def _is_balanced(self) -> bool:
        return self.surfaces.pair.task.matches_all

    @cached_property
    def _columns(self) -> Indices:
        return np.flatnonzero(np.bincount(self.candidates.ravel()))

    @cached_property
    def _pairs(self) -> Indices:
        (count, each), columns = self.candidates.shape, np.zeros(len(self.surfaces.fixed), dtype=np.intp)
        columns[self._columns] = np.arange(len(self._columns))
        return np.column_stack([np.repeat(np.arange(count), each), columns[self.candidates.ravel()]])

    def _posed(
        self, least: float, shared: float, feature_weight: float, taken: Floats | None = None
    ) -> tuple[Problem, dict[str, Any]]:
        """Among pairs that move a `shared` mass, one whose support is below `least` is better left out.

        `taken` are the fixed nodes' weights, by default equal.
        """
        surfaces, cap, mass, columns = self.surfaces, self.cap, self._mass, self._columns
        method, config, count = surfaces.pair.task.method, surfaces.config.growth, len(self.candidates)
        if taken is None:
            taken = np.full(len(columns), mass * (count / len(columns) if self._is_balanced else config.room))
        x = Space.from_points(surfaces.moving[:, :3], np.full(count, mass))
        y = Space.from_points(surfaces.fixed[columns, :3], taken)
        hints = Hints((1 - least * mass / shared) * cap, min(shared, x.mass, y.mass), config.blur * cap / count)
        suggested = method.discrepancy.suggest(hints)
        linear = None if self.fused is None else (2 * cap * mass * feature_weight) * self.fused.reshape(1, -1)
        problem = method.unchecked_problem(x, y, None, suggested)
        return replace(problem, loss=replace(SQUARE, cap=cap), linear=linear), method.settings(suggested)

    def _scored(self, solution: Solution, parameters: dict[str, Any]) -> tuple[SolvedPlan, Floats]:
        plan, nodes = solution.plan, np.arange(len(self.candidates))
        shares = plan[self._pairs[:, 0], self._pairs[:, 1]].reshape(self.candidates.shape) / self._mass
        kept = shares.sum(1) > np.quantile(shares.sum(1), WELL_SUPPORTED) / 2
        partner, loss = self.candidates[nodes, shares.argmax(1)], solution.distortion / (solution.mass**2 or 1.0)
        return SolvedPlan(solution.value, loss, plan, nodes, self._columns, partner, kept, parameters), shares
