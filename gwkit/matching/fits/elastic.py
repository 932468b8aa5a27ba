"""The fit for surfaces: bend one onto the other, as rigidly as possible.

Geodesic distances hardly notice a limb that is twisted, or front taken for back; the shape in space does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit import threads
from gwkit.geometry.deform.arap import Deformation
from gwkit.matching.extension import by_deformation
from gwkit.matching.fits.distances import DistanceCandidate, stretch
from gwkit.matching.fits.non_rigid_icp import NonRigidIcp, Registration
from gwkit.matching.hypotheses.scale import ScaleHypothesis
from gwkit.matching.scorer import ScoredPlan
from gwkit.matching.settings import ELASTIC_FIT, PREPARATION, SELECTION
from gwkit.matching.stages import Hypothesis, Partners
from gwkit.numerics.arrays import Indices


@dataclass(frozen=True, eq=False)
class ElasticCandidate(DistanceCandidate):
    """`registration` has bent all the moving nodes, and `icp` can go on from there."""

    icp: NonRigidIcp
    registration: Registration

    @cached_property
    def partner(self) -> Indices:
        return self.registration.closest

    def partners(self) -> Partners:
        hypothesis, fixed = self.hypothesis, self.hypothesis.fixed
        if not hypothesis.task.options.refine:
            return super().partners()
        back = None
        if hypothesis.whole:
            back = fixed.distances.high[:, self.partner].argmin(1)[fixed.nearest_samples(fixed.samples)]
        deformation, closest = self.icp.run(self.registration, ELASTIC_FIT.polish, back)
        return by_deformation.partners(hypothesis, self.plan, deformation, closest, self.icp.arap.strain(deformation))


class ElasticFit:
    def fit(self, hypothesis: Hypothesis, plans: Sequence[ScoredPlan]) -> list[ElasticCandidate] | None:
        if not isinstance(hypothesis, ScaleHypothesis):
            return None
        moving, fixed, landmarks, count = hypothesis.moving, hypothesis.fixed, hypothesis.landmarks, len(plans[0].rows)
        if moving.surface is None or fixed.surface is None or count < PREPARATION.surface_nodes:
            return None
        on_samples = np.column_stack([moving.nearest_samples(count)[landmarks[:, 0]], landmarks[:, 1]])
        coarse = NonRigidIcp(moving.coarse_surface(count), fixed.surface, on_samples)
        fine = NonRigidIcp(moving.surface, fixed.surface, landmarks)
        return threads.spread(lambda plan: _candidate(hypothesis, plan, coarse, fine), plans)


def _candidate(
    hypothesis: ScaleHypothesis, plan: ScoredPlan, coarse: NonRigidIcp, fine: NonRigidIcp
) -> ElasticCandidate:
    """Bend the samples, and carry the other nodes along."""
    back = hypothesis.fixed.distances.high[: hypothesis.samples, plan.partner].argmin(1) if hypothesis.whole else None
    rough, closest = coarse.run(coarse.towards(plan.partner, plan.kept), ELASTIC_FIT.coarse, back)
    near = hypothesis.moving.nearest_samples(len(plan.rows))
    carried = Deformation(rough.carry(coarse.moving.points, fine.moving.points, near), rough.rotations[near])
    registration = fine.registered(carried, closest[near])
    least_stretch, least_gap = SELECTION.noise_floor
    # As with the stretch, a gap counts for more on a small part.
    gap = fine.mean_gap(registration) / hypothesis.moving.area**0.25
    misfit = (stretch(hypothesis, plan) + least_stretch) ** 0.5 * (gap + least_gap) / SELECTION.stretch_and_gap
    return ElasticCandidate(hypothesis, plan, misfit, misfit, hypothesis.whole, hypothesis.mirrored, fine, registration)
