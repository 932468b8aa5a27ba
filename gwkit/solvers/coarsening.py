"""The same problem between fewer points, each of which stands for a cell of the original ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.numerics.arrays import Floats, Indices, totals
from gwkit.problems.losses import Loss
from gwkit.problems.problem import Polytope, Problem
from gwkit.space import Space

_PROBES = 100  # points that measure what coarsening changes


class Cells(NamedTuple):
    """A partition of some points.

    Attributes:
        space: has a point for each cell.
        members: (cells, points) each point's share of its cell's mass.
        samples: one of the points of each cell.
    """

    space: Space
    members: csr_array
    samples: Indices

    @classmethod
    def of(cls, space: Space, cell: Indices, weights: Floats, samples: Indices) -> "Cells":
        shares = weights / space.weights[cell]
        return cls(space, csr_array((shares, (cell, np.arange(len(cell)))), (len(space), len(cell))), samples)

    @property
    def on_samples(self) -> csr_array:
        """As `members`, with all of a cell's mass on its sample."""
        return csr_array((np.ones(len(self.space)), (np.arange(len(self.space)), self.samples)), self.members.shape)

    def loss_from(self, original: Space, loss: Loss) -> float:
        """About the mean loss between two points' cost and their cells', but for outliers: twice the median."""
        some = np.random.default_rng(0).choice(len(original), _PROBES, p=original.weights / original.mass)
        cells = self.members.tocsc().indices[some]
        return 2 * float(np.median(loss(original.costs_between(some, some), self.space.costs_between(cells, cells))))

    def summed(self, values: Floats) -> Floats:
        return self.members.sign() @ values


def around_samples(space: Space, count: int) -> Cells:
    """For any costs. The samples are drawn by mass: evenly spread ones would mostly be outliers."""
    samples = cell = np.arange(len(space))
    if len(space) > count:
        rng = np.random.default_rng(0)
        samples = np.argsort(rng.exponential(size=len(space)) / space.weights)[:count]
        costs = space.cost_rows(samples)
        cell = (costs + 1e-9 * space.cost_bound * rng.random(costs.shape)).argmin(0)  # hops in a graph mostly tie
        cell[samples] = np.arange(count)
    return Cells.of(space.take(samples, totals(cell, space.weights)), cell, space.weights, samples)


def around_centroids(space: Space, size: int) -> Cells:
    """For coordinates. Each cell holds about `size` points."""
    assert space.points is not None
    cell = boxes(space.points, size)
    masses = totals(cell, space.weights)
    centroids = np.column_stack([totals(cell, space.weights * each) / masses for each in space.points.T])
    return Cells.of(space.with_points(centroids, masses), cell, space.weights, np.unique(cell, return_index=True)[1])


def boxes(points: Floats, size: float) -> Indices:
    """Each point's leaf in a k-d tree whose leaves have about `size` points. SciPy's tree does not name its leaves."""
    order, bounds = np.arange(len(points)), np.array([0, len(points)])
    for _ in range(round(np.log2(max(len(points) / size, 1))) if size >= 2 else 0):
        box, here = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)), points[order]
        low = np.minimum.reduceat(here, bounds[:-1])
        widths = np.maximum.reduceat(here, bounds[:-1]) - low
        axis = widths.argmax(1)[box]
        within = (here[np.arange(len(box)), axis] - low[box, axis]) / (2 * widths[box, axis] + 1e-300)
        order, bounds = order[np.argsort(box + within)], np.union1d(bounds, (bounds[:-1] + bounds[1:]) // 2)
    cell = np.empty(len(points), np.int64)
    cell[order] = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)) if size >= 2 else order
    return cell


def coarsened(problem: Problem, rows: Cells, columns: Cells) -> Problem:
    plans, linear = problem.objective.plans, problem.linear
    if isinstance(plans, Polytope):
        plans = replace(plans, row_caps=rows.summed(plans.row_caps), column_caps=columns.summed(plans.column_caps))
    if linear is not None:
        linear = np.ascontiguousarray(rows.members @ linear @ columns.members.T)
    return Problem(rows.space, columns.space, replace(problem.objective, plans=plans), problem.loss, linear)
