"""What of each surface the other has lost, once one is bent onto the other."""

from typing import NamedTuple

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree


class Coverage(NamedTuple):
    """Of one shape's nodes.

    Attributes:
        uncovered: those on which nothing of the other shape lies.
        lost: those among them in a region that begins where the other shape ends. The rest the fit has missed.
    """

    uncovered: Mask
    lost: Mask


def coverages(pair: NonRigidPair, positions: Floats) -> tuple[Coverage, Coverage]:
    """Of the moving shape, whose nodes are at these positions, and of the fixed one."""
    moving, fixed = pair.surfaces
    there, back = PointTree(fixed.points).query(positions)[1], PointTree(positions).query(fixed.points)[1]
    far = 2 * max(moving.spacing, fixed.spacing)
    return (
        _coverage(pair.moving, back[there], fixed.boundary[there], far),
        _coverage(pair.fixed, there[back], moving.boundary[back], far),
    )


def _coverage(shape: SampledShape, returned: Indices, at_boundary: Mask, far: float) -> Coverage:
    """`returned` is where the way to the other shape and back ends, and `at_boundary` whether it turned at one."""
    assert shape.surface is not None
    uncovered = shape.separation(np.arange(len(returned)), returned) > far
    first, second, _ = shape.surface.graph.edges()
    joined, rim = uncovered[first] & uncovered[second], first[uncovered[first] & ~uncovered[second]]
    regions = topology.components(len(uncovered), first[joined], second[joined])
    # A rim's node votes once for each edge that leaves the region. The others vote once, as a loose piece has no rim.
    voters = np.append(rim, np.flatnonzero(uncovered))
    votes = np.bincount(regions[voters], at_boundary[voters] - 1 / 2, regions.max() + 1)
    return Coverage(uncovered, uncovered & (votes[regions] > 0))
