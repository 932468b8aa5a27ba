"""Partial fits that hold what a candidate has right, and free the rest to grow again."""

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.geometry.deform.embedded import Pulls
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.seeds import from_candidate
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.matching.nonrigid.trust import PartialFit, largest_region, nearest_trusted, pulls_to, settled
from gwkit.numerics.trees import PointTree

_FREED = 0.3  # share of the trusted nodes: about two limbs. With twice as many, right ones go astray
_AROUND = 3  # rounds of smoothing, which average over about a limb's width
_LEAST_LEFT = 0.01  # share of each surface that must be left over for a limb to be missing: about a hand
_NEARER = 0.2  # cost of a length from the joint, so that of two limbs that could reach a place the nearer does
_DRAWN = 0.1, 1, 1, 1  # costs of a length from where a limb is, in each round; at first it may point anywhere


def without_faults(surfaces: SurfacePair, candidate: SurfaceCandidate) -> PartialFit:
    """What is freed returns to its pose at rest, which also undoes a twist."""
    deformation, trusted = from_candidate(surfaces, candidate)
    held = trusted & candidate.held(surfaces.pair)[0][surfaces.graph.cell[: len(trusted)]]
    if not held.any():
        return PartialFit(deformation, trusted)
    pulls = pulls_to(surfaces, surfaces.graph.carried(deformation).positions[: len(held)], held)
    return PartialFit(settled(surfaces, pulls), held)


def without_worst_regions(candidate: SurfaceCandidate) -> PartialFit:
    """A limb that is crushed or twisted has little support in the plan. Freed, it may grow to where it belongs."""
    surfaces, pair = candidate.surfaces, candidate.pair
    deformation, trusted = without_faults(surfaces, candidate)
    support = pair.surfaces[0].smoothed(pair.local_mean(candidate.pairs.weights), _AROUND)[: len(trusted)]
    trusted = trusted & (support >= np.quantile(support[trusted | ~trusted.any()], _FREED))
    return PartialFit(deformation, trusted & largest_region(surfaces, trusted))


def onto_uncovered(candidate: SurfaceCandidate) -> PartialFit | None:
    """Lays each loose limb along what is uncovered, at like distances from its joint. None if there is neither.

    A limb that is merged with the trunk, or half hidden, looks like no other, so growth never finds it.
    """
    surfaces, pair = candidate.surfaces, candidate.pair
    deformation, held = from_candidate(surfaces, candidate)
    held = held & (pair.local_mean(candidate.pairs.weights > 0)[: len(held)] > 1 / 2)
    here, others = surfaces.graph.carried(deformation).positions[: len(held)], surfaces.described[1].points
    joints, lengths = nearest_trusted(surfaces, held)
    loose = np.flatnonzero(~held & (lengths > pair.radius / 2))
    bare = np.flatnonzero(PointTree(here[held]).query(others)[0] > pair.config.evidence.slack * surfaces.spacing)
    if min(len(loose) / len(here), len(bare) / len(others)) < _LEAST_LEFT:
        return None
    their_joints = PointTree(pair.surfaces[1].points[: pair.fixed.samples]).query(deformation.positions[joints[loose]])[
        1
    ]
    reach = pair.fixed.distances.high[np.ix_(their_joints, bare)]
    misfit, holding = np.abs(reach - lengths[loose, None]), pulls_to(surfaces, here, held)
    for drawn in _DRAWN:
        chosen = (misfit + _NEARER * reach + drawn * cdist(here[loose], others[bare])).argmin(0)
        fits = misfit[chosen, np.arange(len(bare))] < pair.radius
        pulls = holding.plus(Pulls(loose[chosen], others[bare], fits * surfaces.spacing**2))
        deformation = settled(surfaces, pulls, deformation)
        here = surfaces.graph.carried(deformation).positions[: len(held)]
    return PartialFit(deformation, held | (PointTree(others).query(here)[0] < pair.radius))
