"""Fits a surface to goals for some of its nodes, by bending only its samples: quickly, and around any joint."""

from typing import NamedTuple

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.config import Config
from gwkit.numerics.arrays import Floats, Indices, Mask

_TRUSTED_SHARE = 0.4  # of a sample's nodes, with which the sample is trusted too
_STEPS, _MOMENTUM = 6, 0.7  # the goals stay put, so few are needed


class PartialFit(NamedTuple):
    """A deformation of the samples, and the nodes that it is known to put in the right place."""

    deformation: Deformation
    trusted: Mask


class CoarseArap:
    """Carries the first `count` nodes, which lie `spacing` apart."""

    def __init__(self, shape: SampledShape, count: int, spacing: float, config: Config) -> None:
        self.config = config
        assert shape.surface is not None
        samples = min(self.config.preparation.sites, shape.samples, count // 2)
        self.surface, self.size = shape.coarse_surface(samples), shape.area**0.5
        self.nearest, self.distances = shape.nearest_samples(samples), shape.distances.high[:samples, :samples]
        self.cell, self.points = self.nearest[:count], shape.surface.points[:count]
        self._arap, self._area = self.surface.arap(), spacing**2
        self._offsets = self.points - self.surface.points[self.cell]

    def positions(self, deformation: Deformation) -> Floats:
        return deformation.carry(self.surface.points, self.points, self.cell)

    def residuals(self, deformation: Deformation, goals: Floats) -> Floats:
        """In sizes of the moving shape."""
        return np.linalg.norm(self.positions(deformation) - goals, axis=1) / self.size

    def rigid(self, transform: Floats) -> Deformation:
        rotations = np.tile(transform[:3, :3].T, (len(self.surface.points), 1, 1))
        return Deformation(self.surface.points @ transform[:3, :3].T + transform[:3, 3], rotations)

    def near(self, goals: Floats, known: Mask) -> Deformation:
        """A rough deformation from goals for nearly all nodes."""
        counts = np.bincount(self.cell, known, len(self.distances))
        means = topology.sum_by(self.cell, goals * known[:, None], len(counts)) / np.maximum(counts, 1)[:, None]
        return self._arap.at(means[np.where(counts[:, None] > 0, self.distances, np.inf).argmin(0)])

    def fit(self, start: Deformation, goals: Floats, weights: Floats, landmarks: Indices | None = None) -> Deformation:
        """`landmarks` are nodes whose goals are certain. Samples without weight follow their neighbours."""
        count, weights = len(self.distances), weights * (self._area / (self.config.local.fit[0] * self.size) ** 2)
        if landmarks is not None:
            weights[landmarks] += self.config.elastic_fit.landmark_weight
        totals = np.bincount(self.cell, weights, count) + 1e-12
        ends, offsets = (
            topology.sum_by(self.cell, weights[:, None] * each, count) / totals[:, None]
            for each in (goals, self._offsets)
        )

        def sample_goals(now: Deformation) -> Floats:
            return np.where(totals[:, None] > 1e-9, ends - rotated(offsets, now.rotations), now.positions)

        return self._arap.solver(totals + 1e-7).fit(start, sample_goals, _STEPS, _MOMENTUM)

    def nearest_trusted(self, trusted: Mask) -> tuple[Indices, Floats]:
        """For each node, the nearest sample among trusted nodes, and how far along the surface that is."""
        shares = np.bincount(self.cell, trusted) / np.bincount(self.cell)
        samples = np.flatnonzero(shares >= min(_TRUSTED_SHARE, shares.max()))
        return samples[self.distances[samples].argmin(0)][self.cell], self.distances[samples].min(0)[self.cell]

    def largest_region(self, nodes: Mask) -> Mask:
        """The nodes in and around the largest connected region of the given ones."""
        inside = np.bincount(self.cell, nodes) > _TRUSTED_SHARE * np.bincount(self.cell)
        first, second, _ = self.surface.graph.edges()
        joined = inside[first] & inside[second]
        regions = topology.components(len(inside), first[joined], second[joined])
        largest = regions == np.bincount(regions[self.cell], nodes).argmax()
        largest[second[largest[first]]] = True
        return largest[self.cell]

    def strain(self, deformation: Deformation) -> Floats:
        """At each sample."""
        return self._arap.strain(deformation)
