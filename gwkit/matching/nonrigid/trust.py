"""A fit that is known to be right in some places, and the regions of the surface that follow from those."""

from typing import NamedTuple

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.deform.embedded import Pulls
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.numerics.arrays import Floats, Indices, Mask

_STEPS, _MOMENTUM = 6, 0.7  # of a fit; the goals stay put, so few are needed


class PartialFit(NamedTuple):
    """A deformation of the samples, and the nodes that it is known to put in the right place."""

    deformation: Deformation
    trusted: Mask


def pulls_to(surfaces: SurfacePair, goals: Floats, weights: Floats | Mask) -> Pulls:
    """On the nodes that get candidates."""
    return Pulls(np.arange(len(goals)), goals, weights * surfaces.spacing**2)


def fitted(surfaces: SurfacePair, start: Deformation, pulls: Pulls) -> Deformation:
    return surfaces.graph.fit(start, pulls, surfaces.pair.radius, _STEPS, _MOMENTUM)


def settled(surfaces: SurfacePair, pulls: Pulls, start: Deformation | None = None) -> Deformation:
    """Fitted for long enough to come from afar. With no start, what nothing pulls keeps its pose at rest."""
    return fitted(surfaces, fitted(surfaces, start or surfaces.graph.near(pulls), pulls), pulls)


def nearest_trusted(surfaces: SurfacePair, trusted: Mask) -> tuple[Indices, Floats]:
    """For each node, the nearest sample among trusted nodes, and how far along the surface that is."""
    samples, cell = np.flatnonzero(_samples_among(surfaces, trusted)), surfaces.graph.cell[: len(trusted)]
    distances = surfaces.pair.moving.distances.high[samples, : len(surfaces.graph.nodes)]
    return samples[distances.argmin(0)][cell], distances.min(0)[cell]


def largest_region(surfaces: SurfacePair, nodes: Mask) -> Mask:
    """The nodes in and around the largest connected region of the given ones."""
    inside, cell = _samples_among(surfaces, nodes), surfaces.graph.cell[: len(nodes)]
    first, second, _ = surfaces.graph.graph.edges()
    joined = inside[first] & inside[second]
    regions = topology.components(len(inside), first[joined], second[joined])
    largest = regions == np.bincount(regions[cell], nodes).argmax()
    largest[second[largest[first]]] = True
    return largest[cell]


def _samples_among(surfaces: SurfacePair, nodes: Mask) -> Mask:
    cell = surfaces.graph.cell[: len(nodes)]
    shares = np.bincount(cell, nodes) / np.bincount(cell)
    return shares >= min(surfaces.config.extension.kept_share, shares.max())
