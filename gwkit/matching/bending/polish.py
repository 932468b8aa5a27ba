"""The last fit to a grown plan, on all the nodes."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.matching.bending.grow import GrownPlan, on_fine_features
from gwkit.matching.bending.two_way_icp import Pulls, TwoWayIcp
from gwkit.numerics.arrays import Floats, Indices


def polished(plan: GrownPlan, landmarks: Indices) -> Deformation:
    pair = plan.pair
    moving, fixed = pair.moving.surface, pair.fixed.surface
    assert moving is not None and fixed is not None
    if detailed := pair.task.meshes and moving.coherence > plan.config.polish.coherent:
        plan = on_fine_features(plan)
    surfaces, start, count = plan.surfaces, plan.deformation, len(plan.goals)
    if not surfaces.sided:
        fixed = _facing_as(fixed, start.positions, rotated(moving.normals, start.rotations))
    # Between two whole meshes, a tail or a muzzle that is still far from the other surface must pull all the more.
    covering = detailed and pair.whole and not pair.both_open
    pairs = Pulls(start.positions.copy(), np.zeros(len(moving.points)))
    pairs.goals[:count], pairs.weights[:count] = (
        plan.goals,
        plan.config.polish.plan_weight * surfaces.spacing**2 * plan.fit.trusted,
    )
    icp = TwoWayIcp(moving, fixed, surfaces.arap.size, not covering, detailed, landmarks, pair.config)
    return icp.run(start, pairs)


def _facing_as(surface: DeformationGraph, points: Floats, normals: Floats) -> DeformationGraph:
    """With each normal on the side of the nearest given one."""
    opposed = (normals[KDTree(points).query(surface.points)[1]] * surface.normals).sum(1) < 0
    return replace(surface, normals=np.where(opposed[:, None], -surface.normals, surface.normals))
