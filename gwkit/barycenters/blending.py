"""Prepares some inputs once, and then gives their barycenter for any shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from gwkit.barycenters import placement
from gwkit.barycenters.alternation import Alternation, Average, require_closed_form
from gwkit.errors import OptionError
from gwkit.numerics.arrays import Floats, Mask
from gwkit.problems.plans import Plan, sparse
from gwkit.problems.problem import Problem
from gwkit.results import Barycenter
from gwkit.shape import Shape
from gwkit.solvers import starts
from gwkit.solvers.coarsening import around_samples
from gwkit.solvers.method import Method
from gwkit.solvers.search import best_of_many
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

_SEARCH_ROUNDS = 2  # over all inputs: the first round's later changes can open a better basin to an earlier plan


class Blend:
    """The barycenter of spaces, in their own numbers. Its points start as the first one's, with their weights."""

    def __init__(
        self, problems: list[Problem], plans: list[Plan], method: Method, stopping: Stopping, dimension: int
    ) -> None:
        self.alternation, self.dimension = Alternation(problems, plans, method.backend, stopping), dimension
        self.support = problems[0].x
        self._searched: list[float] = []
        self._previous: tuple[Mask, Floats] | None = None

    @classmethod
    def of_spaces(
        cls, spaces: Sequence[Space], methods: Sequence[Method], stopping: Stopping, dimension: int | None,
        samples: int | None,
    ) -> "Blend":  # fmt: skip
        spaces = [space.take(np.flatnonzero(space.weights)) for space in spaces]
        support = _resampled(spaces[0], samples or len(spaces[0]))
        problems = [method.problem(support, space) for method, space in zip(methods, spaces, strict=True)]
        plans: list[Plan] = []
        for method, problem in zip(methods, problems, strict=True):
            require_closed_form(problem, method.name)
            if problem.y is problem.x:
                plans.append(starts.made_feasible(problem, method.backend, csr_array(diags_array(problem.x.weights))))
            else:
                plans.append(best_of_many(problem, method.backend, stopping).plan)
        own = 3 if spaces[0].points is None else spaces[0].points.shape[1]
        return Blend(problems, plans, methods[0], stopping, dimension or own)

    def search(self, shares: Floats) -> None:
        """A plan found against the first input stays in its basin, since the barycenter is then fitted to it.

        So each is searched for again, against the barycenter of the other inputs, and kept if the whole gains.
        """
        alternation, active = self.alternation, np.flatnonzero(shares)
        if len(active) <= 2:
            return
        self._searched = [*alternation.run(shares).history]
        for index in np.tile(active, _SEARCH_ROUNDS):
            before, others = [*alternation.plans], shares * (np.arange(len(shares)) != index)
            centre = Space(alternation.run(others / others.sum()).cost, self.support.weights)
            problem = replace(alternation.problems[index], x=centre)
            alternation.plans[index] = best_of_many(problem, alternation.backend, alternation.stopping, False).plan
            if (value := alternation.run(shares).history[-1]) < self._searched[-1]:
                self._searched.append(value)
            else:
                alternation.plans = before

    def __call__(self, shares: Floats) -> Barycenter:
        average = self.alternation.run(shares)
        kept = average.support.diagonal() > 0
        if not kept.any():
            raise OptionError("no mass is matched, so the barycenter is empty; give a larger lam")
        among = np.ix_(kept, kept)
        cost, masses = average.cost[among], self.support.weights[kept]
        distances = _distances(cost, self.support.power or 1)
        points = self._placed(distances, self._stress_weights(average, kept, shares), kept, shares)
        plans = tuple(sparse(plan)[np.flatnonzero(kept)] for plan in self.alternation.plans)
        shape = self._shape(points, kept, shares)
        return Barycenter(
            shape.points, shape.faces, shape.colors, name="barycenter", shares=shares, space=Space(cost, masses),
            plans=plans, history=(*self._searched, *average.history), converged=average.converged,
            texture=shape.texture, polygons=shape.polygons, parts=shape.parts,
        )  # fmt: skip

    def _placed(self, distances: Floats, weights: Floats, kept: Mask, shares: Floats) -> Floats:
        """The kept samples in space. They are remembered, to start the next barycenter's."""
        previous = self._previous_points(kept)
        points = placement.embedded(distances, weights, self.dimension, previous)
        reference = self._reference(shares, kept, previous)
        if reference is not None:
            points = placement.laid_on(points, reference, self.support.weights[kept])
        self._previous = kept, points
        return points

    def _previous_points(self, kept: Mask) -> Floats | None:
        """Where the last barycenter had these samples, if it had them all."""
        if self._previous is None:
            return None
        had, points = self._previous
        return points[kept[had]] if had[kept].all() else None

    def _stress_weights(self, average: Average, kept: Mask, shares: Floats) -> Floats:
        """How much each distance counts in the embedding."""
        return average.support[np.ix_(kept, kept)]

    def _reference(self, shares: Floats, kept: Mask, previous: Floats | None) -> Floats | None:
        """The points that the embedding is laid on."""
        return previous if previous is not None or self.support.points is None else self.support.points[kept]

    def _shape(self, points: Floats, kept: Mask, shares: Floats) -> Shape:
        return Shape(points)


def _resampled(space: Space, count: int) -> Space:
    """Fewer points stand for cells. For more, the heaviest are split."""
    if count <= len(space):
        return space if count == len(space) else around_samples(space, count).space
    points = np.sort(np.resize(np.argsort(-space.weights, kind="stable"), count))
    return space.take(points, (space.weights / np.bincount(points))[points])


def _distances(cost: Floats, power: float) -> Floats:
    """A sample whose mass is split has a cost to itself, which is spread and not distance."""
    distances = np.maximum(cost - np.add.outer(cost.diagonal(), cost.diagonal()) / 2, 0) ** (1 / power)
    return (distances + distances.T) / 2
