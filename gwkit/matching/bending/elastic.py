"""The first fit to a plan: bend the samples of one surface onto the other, as rigidly as possible.

Geodesic distances hardly notice a limb that is twisted, or front taken for back; the shape in space does.
"""

from collections.abc import Sequence

import numpy as np

from gwkit import threads
from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.deform.icp import NonRigidIcp
from gwkit.matching.bending.fit import SurfaceCandidate
from gwkit.matching.bending.grow import Round
from gwkit.matching.bending.surfaces import SurfacePair
from gwkit.matching.descent import ScoredPlan

_STEPS = 10  # towards the plan, after which each limb has turned


def fit_elastically(surfaces: SurfacePair, plans: Sequence[ScoredPlan]) -> list[SurfaceCandidate]:
    pair = surfaces.pair
    coarse, fixed = pair.moving.coarse_surface(len(plans[0].rows)), pair.surfaces[1]
    graph, icp = pair.moving.embedded(coarse), NonRigidIcp(coarse, fixed, pair.config.bending.normal_weight)

    def fitted(plan: ScoredPlan) -> SurfaceCandidate:
        pairs = Pulls(plan.rows, fixed.points[plan.partner], coarse.areas)
        kept = pairs.weighted(plan.kept)
        # Stiff enough to average out the plan's errors.
        rough = graph.fit(graph.near(pairs), kept, 3 * pair.config.bending.radius, _STEPS)
        back = pair.fixed.distances.high[: pair.fixed.samples * pair.whole, plan.partner].argmin(1)
        deformation = graph.carried(icp.run(rough, plan.partner.copy(), back, pairs.weighted(0)))
        pairs = Pulls(np.arange(len(graph.cell)), deformation.positions, pair.moving.areas * plan.kept[graph.cell])
        return SurfaceCandidate.of(surfaces, plan, deformation, pairs)

    return threads.spread(fitted, plans)


def settled(surfaces: SurfacePair, grown: Round) -> SurfaceCandidate:
    """Two whole meshes are made to cover each other first. Growth leaves out what fits badly, which hides its cost."""
    pair, deformation, (_, goals, weights) = surfaces.pair, grown.fit.deformation, grown.pairs
    if pair.whole and pair.task.meshes:
        samples, config = surfaces.graph.nodes, pair.config.bending
        icp = NonRigidIcp(
            pair.moving.coarse_surface(len(samples)), pair.surfaces[1], config.normal_weight * surfaces.sided
        )
        pulls = Pulls(samples, goals[samples], weights[samples] * config.plan_weight * len(weights) / len(samples))
        there, back = icp.closest(deformation)
        deformation = icp.run(deformation, there, back[: len(samples)], pulls)
    return SurfaceCandidate.of(surfaces, grown.plan, surfaces.graph.carried(deformation), grown.pairs)
