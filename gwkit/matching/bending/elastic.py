"""The fit for surfaces: bend one onto the other, as rigidly as possible.

Geodesic distances hardly notice a limb that is twisted, or front taken for back; the shape in space does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit import threads
from gwkit.geometry.deform.arap import Deformation
from gwkit.matching.bending import by_deformation
from gwkit.matching.bending.distances import DistanceCandidate
from gwkit.matching.bending.non_rigid_icp import NonRigidIcp, Registration
from gwkit.matching.bending.surfaces import SurfacePair
from gwkit.matching.candidate import Partners
from gwkit.matching.descent import ScoredPlan
from gwkit.numerics.arrays import Indices


@dataclass(frozen=True, eq=False)
class ElasticCandidate(DistanceCandidate):
    """`registration` has bent all the moving nodes, and `icp` can go on from there."""

    icp: NonRigidIcp
    registration: Registration

    @property
    def mirrored(self) -> bool:
        return self.pair.hypothesis.mirrored

    @cached_property
    def partner(self) -> Indices:
        return self.registration.closest

    def partners(self) -> Partners:
        pair, fixed = self.pair, self.pair.fixed
        if not pair.task.options.refine:
            return super().partners()
        back = None
        if pair.whole:
            back = fixed.distances.high[:, self.partner].argmin(1)[fixed.nearest_samples(fixed.samples)]
        deformation, closest = self.icp.run(self.registration, self.config.elastic_fit.polish, back)
        return by_deformation.partners(pair, self.plan, deformation, closest, self.icp.arap.strain(deformation))


def fit_elastically(surfaces: SurfacePair, plans: Sequence[ScoredPlan]) -> list[ElasticCandidate] | None:
    pair = surfaces.pair
    moving, fixed, landmarks, count = pair.moving, pair.fixed, pair.landmarks, len(plans[0].rows)
    if moving.surface is None or fixed.surface is None or count < pair.config.preparation.surface_nodes:
        return None
    on_samples = np.column_stack([moving.nearest_samples(count)[landmarks[:, 0]], landmarks[:, 1]])
    coarse = NonRigidIcp(moving.coarse_surface(count), fixed.surface, on_samples, pair.config)
    fine = NonRigidIcp(moving.surface, fixed.surface, landmarks, pair.config)
    return threads.spread(lambda plan: _candidate(surfaces, plan, coarse, fine), plans)


def _candidate(surfaces: SurfacePair, plan: ScoredPlan, coarse: NonRigidIcp, fine: NonRigidIcp) -> ElasticCandidate:
    """Bend the samples, and carry the other nodes along."""
    pair = surfaces.pair
    back = pair.fixed.distances.high[: pair.samples, plan.partner].argmin(1) if pair.whole else None
    rough, closest = coarse.run(coarse.towards(plan.partner, plan.kept), pair.config.elastic_fit.coarse, back)
    near = pair.moving.nearest_samples(len(plan.rows))
    carried = Deformation(rough.carry(coarse.moving.points, fine.moving.points, near), rough.rotations[near])
    registration = fine.registered(carried, closest[near])
    return ElasticCandidate(pair, plan, surfaces.evidence(registration.deformation), fine, registration)
