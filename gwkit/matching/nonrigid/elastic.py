"""The first fit to a plan: bend the samples of one surface onto the other, as rigidly as possible.

Geodesic distances hardly notice a limb that is twisted, or front taken for back; the shape in space does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwkit import threads
from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.deform.icp import NonRigidIcp
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.nonrigid import seeds
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.grow import Round, grow
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.nonrigid.surfaces import SurfacePair, can_grow, for_growth
from gwkit.matching.nonrigid.trust import PartialFit
from gwkit.numerics.arrays import Indices, Mask
from gwkit.solvers.anchors import Anchors

_STEPS = 10  # towards the plan, after which each limb has turned


def fit_elastically(surfaces: SurfacePair, plans: Sequence[SolvedPlan]) -> list[SurfaceCandidate]:
    pair, count = surfaces.pair, len(plans[0].rows)
    if count < pair.config.preparation.surface_nodes:
        count = pair.moving_samples(pair.config.descent.samples)
    coarse, fixed = pair.moving.coarse_surface(count), pair.surfaces[1]
    graph, icp = pair.moving.embedded(coarse), NonRigidIcp(coarse, fixed, pair.config.nonrigid.normal_weight)

    def fitted(plan: SolvedPlan) -> SurfaceCandidate:
        partner, kept = _on_samples(pair, plan, count)
        pairs = Pulls(np.arange(count), fixed.points[partner], coarse.areas)
        # Stiff enough to average out the plan's errors.
        rough = graph.fit(graph.near(pairs), pairs.weighted(kept), 3 * pair.config.nonrigid.radius, _STEPS)
        back = pair.fixed.distances.high[: pair.fixed.samples * pair.whole, partner].argmin(1)
        deformation = graph.carried(icp.run(rough, partner.copy(), back, pairs.weighted(0)))
        pairs = Pulls(np.arange(len(graph.cell)), deformation.positions, pair.moving.areas * kept[graph.cell])
        return SurfaceCandidate(pair, plan, surfaces, deformation, pairs, refinement=_grown if can_grow(pair) else None)

    return threads.spread(fitted, plans)


def _on_samples(pair: NonRigidPair, plan: SolvedPlan, count: int) -> tuple[Indices, Mask]:
    """Their partners, and which are kept. A plan with too few rows to bend by places the others by their distances."""
    if count == len(plan.rows):
        return plan.partner, plan.kept
    anchors = Anchors(*plan.anchors, pair.config.anchors.tolerance)
    partner = anchors.cost(pair.moving, pair.fixed, slice(count), slice(None)).argmin(1)
    return partner, plan.kept[pair.moving.nearest_samples(len(plan.rows))[:count]]


def _grown(rough: SurfaceCandidate) -> list[SurfaceCandidate]:
    surfaces = for_growth(rough.surfaces)
    return grown_from(surfaces, seeds.from_candidate(surfaces, rough)) or [replace(rough, refinement=None)]


def grown_from(surfaces: SurfacePair, start: PartialFit, may_cover: bool = True) -> list[SurfaceCandidate]:
    """Empty if the discrepancy keeps no pair."""
    return [_settled(surfaces, found, may_cover)] if (found := grow(surfaces, start)) else []


def _settled(surfaces: SurfacePair, grown: Round, may_cover: bool) -> SurfaceCandidate:
    """Two whole meshes are made to cover each other first. Growth leaves out what fits badly, which hides its cost."""
    pair, deformation, (_, goals, weights) = surfaces.pair, grown.fit.deformation, grown.pairs
    if may_cover and pair.whole and pair.task.meshes:
        samples, config = surfaces.graph.nodes, pair.config.nonrigid
        icp = NonRigidIcp(surfaces.coarse, pair.surfaces[1], config.normal_weight * surfaces.sided)
        pulls = Pulls(samples, goals[samples], weights[samples] * config.plan_weight * len(weights) / len(samples))
        there, back = icp.closest(deformation)
        deformation = icp.run(deformation, there, back[: len(samples)], pulls)
    return SurfaceCandidate(pair, grown.plan, surfaces, surfaces.graph.carried(deformation), grown.pairs)
