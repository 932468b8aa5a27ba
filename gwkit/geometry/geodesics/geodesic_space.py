"""A space whose costs are shortest paths in a graph, found only when they are asked for."""

from functools import cached_property

import numpy as np

from gwkit import threads
from gwkit.geometry.geodesics.dijkstra import distances_from
from gwkit.geometry.geodesics.sweeping import distances_from_many
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices
from gwkit.space import Space

_SOURCES = 64  # for each thread at a time; more would sweep faster, but take more memory
_AVERAGED = 128  # rows from which a large space's mean squared cost is taken


class GeodesicSpace(Space):
    """The points are the `nodes` of a connected graph, which has each edge in both directions."""

    symmetric = True
    power: float

    def __init__(self, graph: Graph, nodes: Indices, weights: Floats, power: float) -> None:
        self._graph, self._nodes, self.power = graph, nodes, power
        radius = float(distances_from(graph, nodes[:1])[0, nodes].max())
        with np.errstate(over="ignore"):
            self._finish(weights, len(nodes), float(np.float64(2 * radius) ** power))

    def costs_between(self, rows: Indices | slice, columns: Indices | slice) -> Floats:
        if self.affords_matrix:  # a solve will ask for all of it
            _ = self.cost
        return super().costs_between(rows, columns)

    def _computed(self, rows: Indices | slice, columns: Indices | slice) -> Floats:
        sources, targets = self._nodes[rows], self._nodes[columns]
        costs = np.empty((len(sources), len(targets)))

        def fill(band: slice) -> None:
            for row, distances in zip(costs[band], distances_from_many(self._graph, sources[band]), strict=True):
                row[:] = distances[targets]

        threads.spread(fill, threads.bands(len(sources), _SOURCES))
        costs **= self.power
        return costs

    def _whole_matrix(self) -> Floats:
        """A path's length is rounded differently from its two ends."""
        costs = super()._whole_matrix()
        for band in threads.bands(len(self), _SOURCES):
            costs[band, : band.stop] = np.minimum(costs[band, : band.stop], costs[: band.stop, band].T)
            costs[: band.stop, band] = costs[band, : band.stop].T
        return costs

    @cached_property
    def mean_square_cost(self) -> float:
        if self.affords_matrix:
            return super().mean_square_cost
        shares = self.weights / self.mass
        rows = self.cost_rows(np.random.default_rng(0).choice(len(self), _AVERAGED, p=shares))
        return float(np.mean(np.square(rows, out=rows) @ shares))

    def take(self, indices: Indices, weights: Floats | None = None) -> Space:
        weights = self.weights[indices] if weights is None else weights
        taken = GeodesicSpace(self._graph, self._nodes[indices], weights, self.power)
        taken._cost = self.cost[np.ix_(indices, indices)] if self.has_matrix else None
        return taken
