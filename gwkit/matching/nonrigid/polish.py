"""The last fit of the winner, on all the nodes."""

import numpy as np

from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.deform.icp import NonRigidIcp
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.nonrigid.coverage import coverages
from gwkit.matching.nonrigid.grow import one_round
from gwkit.matching.nonrigid.surfaces import SurfacePair, can_grow
from gwkit.matching.nonrigid.trust import PartialFit
from gwkit.numerics.arrays import Floats


def polished(surfaces: SurfacePair, start: Deformation, pairs: Pulls) -> Deformation:
    pair, config = surfaces.pair, surfaces.config.nonrigid
    (moving, fixed), size = pair.surfaces, pair.moving.area**0.5
    if not surfaces.sided:
        fixed = fixed.facing_as(start.positions, rotated(moving.normals, start.rotations))
    detailed = pair.task.meshes and moving.coherence > config.coherent

    if detailed and can_grow(pair):
        start, pairs = _on_fine_features(surfaces, start, pairs)
    own, theirs = (config.attribute_weight * size * _attributes(each, detailed) for each in (pair.moving, pair.fixed))
    # Between two whole meshes, a tail or a muzzle that is still far from the other surface must pull all the more,
    # and normals, which mislead on a cloud and at a boundary, can turn a head to face the right way.

    covering = (
        detailed and min(pair.moving.area, pair.fixed.area) > pair.config.hypotheses.complete and not pair.both_open
    )
    normal_weight = (1 + covering) * config.normal_weight * size * moving.coherence
    if covering:
        own_lost, their_lost = (each.lost for each in coverages(pair, start.positions))
        icp = NonRigidIcp(moving, fixed, normal_weight, (own, theirs), present=(~own_lost, ~their_lost))
    else:
        icp = NonRigidIcp(moving, fixed, normal_weight, (own, theirs), max_gap=pair.radius)
    pulls = pairs.weighted(config.plan_weight).plus(pair.pins_near(start.positions))
    return icp.run(start, *icp.closest(start), pulls)


def _on_fine_features(surfaces: SurfacePair, start: Deformation, pairs: Pulls) -> tuple[Deformation, Pulls]:
    """After one more round of growth, with descriptors too small and too strict to search by."""
    fine, samples = SurfacePair.of(surfaces.pair, *surfaces.config.growth.fine_descriptors), surfaces.graph.nodes
    fit = PartialFit(Deformation(*(each[samples] for each in start)), pairs.weights[: len(fine.moving)] > 0)
    found = one_round(fine, fit)
    return (fine.graph.carried(found.fit.deformation), found.pairs) if found else (start, pairs)


def _attributes(shape: SampledShape, curved: bool) -> Floats:
    """Curvature at rest, and any given features."""
    assert shape.surface is not None
    curvature = curved * shape.surface.relative_curvature()
    return np.column_stack([curvature] if shape.features is None else [curvature, shape.features])
