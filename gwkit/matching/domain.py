"""A shape as the search sees it: nodes with masses, and the distances to them from a few hundred samples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gwkit.arrays import Floats, Indices, totals
from gwkit.geometry import topology
from gwkit.geometry.body import Body
from gwkit.geometry.paths import distances_from
from gwkit.geometry.sampling import farthest_points, farthest_rows
from gwkit.geometry.sheet import Sheet
from gwkit.geometry.surface import Surface
from gwkit.matching.orientation import bearings
from gwkit.solvers.placing import Distances


@dataclass(frozen=True, eq=False)
class Domain:
    """Nodes are in farthest-point order, and the samples are the first of them.

    Attributes:
        nodes: the body's point that each node is.
        cell: the nearest node to each of the body's points.
        weights: each node's area, or its like for a shape that is no surface.
        rows: (samples, nodes) bounds on the distances; they differ where a hole lies in the way.
        unit: the body's length that counts as 1 here.
        sheet: the nodes' places in space, if they lie on a surface in 3D.
        bearings: (samples, samples) the direction from one to the other, for such a surface.
        emphasis: each node's mass over its area, where masses were given.
        features: the mean of the body's over each node's cell.
    """

    nodes: Indices
    cell: Indices
    weights: Floats
    rows: Distances
    unit: float = 1.0
    sheet: Sheet | None = None
    bearings: Floats | None = None
    emphasis: Floats | float = 1.0
    features: Floats | None = None

    @classmethod
    def along(cls, surface: Surface, samples: int) -> "Domain":
        """With geodesic distances."""
        sources = np.arange(min(samples, len(surface.nodes)))
        high = distances_from(surface.graph, sources)
        low = high if surface.filled_graph is None else distances_from(surface.filled_graph, sources)
        domain = cls(surface.nodes, surface.cell, surface.weights, Distances(low, high))
        if surface.points.shape[1] != 3 or len(surface.nodes) < 100:
            return domain if surface.body.faces is not None else domain._sized_by_spread()
        sheet = Sheet(surface.points, surface.normals, surface.weights, surface.graph, surface.loops >= 0)
        return replace(domain, sheet=sheet, bearings=bearings(sheet, low))

    @classmethod
    def across(cls, points: Floats, count: int, samples: int) -> "Domain":
        """With straight distances."""
        from scipy.spatial.distance import cdist

        first = int(((points - points.mean(0)) ** 2).sum(1).argmax())
        nodes, cell, _ = farthest_points(points, min(count, len(points)), first)
        rows = cdist(points[nodes[:samples]], points[nodes]).astype(np.float32)
        return cls(nodes, cell, totals(cell), Distances(rows, rows))._sized_by_spread()

    @classmethod
    def of_matrix(cls, distances: Floats, vertices: Indices, count: int, samples: int) -> "Domain":
        """With the given distances, between those of its rows that `vertices` names."""
        nodes, cell = farthest_rows(lambda point: distances[vertices[point], vertices], len(vertices), count)
        rows = distances[np.ix_(vertices[nodes[:samples]], vertices[nodes])].astype(np.float32)
        return cls(nodes, cell, totals(cell), Distances(rows, rows)).without_space()

    def without_space(self) -> "Domain":
        """With nothing but its distances, to be compared with a domain that has nothing else."""
        return replace(self, sheet=None, bearings=None)._sized_by_spread()

    def dressed(self, body: Body) -> "Domain":
        """With the weights and features that were given for the body."""
        emphasis, features = self.emphasis, body.features
        if body.given_weights is not None:
            emphasis = np.bincount(self.cell, body.masses) / body.masses.sum() * self.area / self.weights
        if features is not None:
            features = topology.sum_by(self.cell, features) / np.bincount(self.cell)[:, None]
        return replace(self, emphasis=emphasis, features=features)

    def _sized_by_spread(self) -> "Domain":
        """Gives the shape the area of a creature whose points lie as far apart."""
        shares = self.weights / self.weights.sum()
        spread = self.masses(self.samples) @ (self.rows.high.astype(float) ** 2 @ shares) / self.weights.sum()
        return replace(self, weights=shares * (3 * spread or 1.0))

    @property
    def samples(self) -> int:
        return len(self.rows.low)

    @property
    def area(self) -> float:
        return float(self.weights.sum())

    @property
    def has_holes(self) -> bool:
        return self.rows.low is not self.rows.high

    @property
    def is_open(self) -> bool:
        """Whether enough of it is rim for it to be a part of something."""
        return self.has_holes and (self.sheet is None or float(self.weights @ self.sheet.rim) > 0.012 * self.area)

    @cached_property
    def roundness(self) -> Floats:
        assert self.sheet is not None
        return self.sheet.roundness(self.rows.high, 0.12)

    def separation(self, first: Indices, second: Indices) -> Floats:
        """A close lower bound on the distance between pairs of nodes, by the triangle inequality."""
        gaps = np.zeros(len(first), np.float32)
        for row in self.rows.high[:48]:
            np.maximum(gaps, np.abs(row[first] - row[second]), out=gaps)
        return gaps

    @cached_property
    def _cells(self) -> dict[int, Indices]:
        return {}

    def nearest_samples(self, count: int) -> Indices:
        """For each node, the nearest of the first `count` samples."""
        if count not in self._cells:
            nearest = self.rows.high[:count].argmin(0)
            nearest[:count] = np.arange(count)
            self._cells[count] = nearest
        return self._cells[count]

    def masses(self, count: int) -> Floats:
        """The weights gathered on the first `count` samples."""
        return totals(self.nearest_samples(count), self.weights * self.emphasis, count)

    def between(self, samples: Indices | slice, nodes: Indices | slice) -> Distances:
        return Distances(self.rows.low[samples][:, nodes], self.rows.high[samples][:, nodes])

    def most_like(self, others: Floats, partners: Indices) -> Floats:
        """The distances between the first samples, as near to those between their partners as the bounds allow."""
        low, high = self.between(slice(len(partners)), slice(len(partners)))
        return np.clip(others[np.ix_(partners, partners)], low, high) if self.has_holes else high

    def measured_in(self, unit: float) -> "Domain":
        factor = self.unit / unit
        high = self.rows.high * np.float32(factor)
        rows = Distances(self.rows.low * np.float32(factor) if self.has_holes else high, high)
        sheet = self.sheet and self.sheet.scaled(factor)
        return replace(self, weights=self.weights * factor**2, rows=rows, unit=unit, sheet=sheet)

    def reflected(self, *, inside_out: bool = False) -> "Domain":
        """The mirror image or, with `inside_out`, the same surface with its other side taken for the outer one."""
        if self.sheet is None or self.bearings is None:
            return self
        sheet = replace(self.sheet, normals=-self.sheet.normals) if inside_out else self.sheet.mirrored()
        return replace(self, sheet=sheet, bearings=self.bearings.conj())

    def coarse_sheet(self, count: int) -> Sheet:
        """The sheet of the first `count` samples."""
        assert self.sheet is not None
        nearest = self.nearest_samples(count)
        normals = topology.unit(topology.sum_by(nearest, self.sheet.normals * self.weights[:, None], count))
        rim = np.bincount(nearest, self.sheet.rim, count) > 0
        normals = topology.unit(normals + self.sheet.normals[:count])
        return Sheet.linked(self.sheet.points[:count], normals, self.masses(count), self.rows.high[:count, :count], rim)
