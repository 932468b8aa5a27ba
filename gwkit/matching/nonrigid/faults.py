"""Where a fit has gone wrong, by how it maps the samples of each surface to the other and back.

A limb that is crushed, doubled or uncovered does not come back to itself. One that lies on the wrong limb is torn off.
"""

from typing import NamedTuple

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree
from gwkit.solvers.anchors import DISTINCT

_RETURNED = 0.1  # sizes within which the way there and back ends; round a limb's hidden side it is about that far
_TORN = 0.15  # sizes by which the partners of two neighbours are further apart than they; twice what sampling does
_LEAST_FAULTY = 0.2  # share of the samples within a limb's width; fewer are chance


class Faults(NamedTuple):
    """One entry for each sample of a shape.

    Attributes:
        coarse: the surface of those samples.
        partner: the closest node of the other shape.
        placed: whether it has come to lie there.
        missed: in sizes, by how much the way there and back misses it. 0 if that turned at a boundary.
        torn: for each edge of the coarse surface, whether its ends' partners are far apart.
    """

    shape: SampledShape
    coarse: DeformationGraph
    partner: Indices
    placed: Mask
    missed: Floats
    torn: Mask

    @property
    def doubled(self) -> Mask:
        """The samples that lie where another part of their shape does."""
        return self.placed & (self.missed > _RETURNED)

    @property
    def missed_share(self) -> float:
        return float(np.average(self.missed > _RETURNED, weights=self.coarse.areas))

    @property
    def torn_share(self) -> float:
        """Of the edges."""
        first, second, _ = self.coarse.graph.edges()
        return float(np.mean(self.torn & self.placed[first] & self.placed[second]))

    def held(self, other: "Faults") -> Mask:
        """The largest region that is clear of all faults, and of where the other shape's uncovered parts begin."""
        count, (first, second, _) = len(self.partner), self.coarse.graph.edges()
        faulty = self.doubled | (self.placed & (np.bincount(first, self.torn, count) > 0))
        faulty[self.shape.nearest_samples(count)[other.partner[other.missed > _RETURNED]]] = True
        near = self.shape.distances.high[:count, :count] < DISTINCT
        clear = self.placed & ~(near @ ((near & faulty).sum(1) > _LEAST_FAULTY * near.sum(1)))
        joined = clear[first] & clear[second]
        regions = topology.components(count, first[joined], second[joined])
        return clear & (regions == np.bincount(regions, clear).argmax())


def faults_of(surfaces: SurfacePair, deformation: Deformation) -> tuple[Faults, Faults]:
    """Of the moving shape and of the fixed one. `deformation` is of all the moving nodes."""
    pair, (moving, fixed) = surfaces.pair, surfaces.pair.surfaces
    weight = surfaces.sided * pair.radius / 2  # on the normals, so that limbs which touch stay apart
    own = PointTree(np.hstack([deformation.positions, weight * rotated(moving.normals, deformation.rotations)]))
    theirs = PointTree(np.hstack([fixed.points, weight * fixed.normals]))
    return _faults(surfaces, own, theirs), _faults(surfaces.reversed, theirs, own)


def _faults(surfaces: SurfacePair, own: PointTree, theirs: PointTree) -> Faults:
    pair, coarse = surfaces.pair, surfaces.coarse
    samples, (first, second, lengths) = np.arange(len(coarse.points)), coarse.graph.edges()
    partner = theirs.query(own.data[samples], eps=0.5)[1]
    placed = np.linalg.norm((own.data[samples] - theirs.data[partner])[:, :3], axis=1) < pair.radius
    missed = pair.moving.distances.low[samples, own.query(theirs.data[partner], eps=0.5)[1]]
    torn = pair.fixed.separation(partner[first], partner[second]) > lengths + _TORN
    return Faults(pair.moving, coarse, partner, placed, missed * ~pair.surfaces[1].boundary[partner], torn)
