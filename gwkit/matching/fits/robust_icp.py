"""The polish for a grown plan: non-rigid ICP both ways, which ignores whatever has no counterpart."""

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices
from gwkit.geometry import topology
from gwkit.geometry.arap import Deformation, rotated
from gwkit.matching.fits.non_rigid_icp import beyond_slack, closest_along_graph
from gwkit.matching.settings import ELASTIC_FIT
from gwkit.matching.solving.growing import GrownPlan

_MUTUAL = 3.0  # node spacings by which the way there and back may miss a node; beyond a boundary it misses by more


def robust_icp(plan: GrownPlan, start: Deformation, landmarks: Indices) -> Deformation:
    surfaces, trusted = plan.surfaces, plan.fit.trusted
    moving, fixed = surfaces.hypothesis.moving.surface, surfaces.hypothesis.fixed.surface
    assert moving is not None and fixed is not None
    size, spacing, count = surfaces.arap.size, max(moving.spacing, fixed.spacing), len(moving.points)
    weight, arap, normals = ELASTIC_FIT.normal_weight * size, moving.arap(), fixed.normals

    def features(now: Deformation) -> Floats:
        return np.column_stack([now.positions, weight * rotated(moving.normals, now.rotations)])

    if surfaces.sides is not None:  # the fixed normals take their signs from the fit
        nearest = KDTree(start.positions).query(fixed.points)[1]
        normals = normals * np.where((features(start)[nearest, 3:] * normals).sum(1) < 0, -1, 1)[:, None]
    theirs = np.column_stack([fixed.points, weight * normals])
    there, back = KDTree(theirs).query(features(start))[1], KDTree(features(start)).query(theirs)[1]
    held, goals = np.zeros(count), start.positions.copy()
    held[: len(trusted)], goals[: len(trusted)] = ELASTIC_FIT.plan_weight * surfaces.spacing**2 * trusted, plan.goals

    def pulls(now: Deformation) -> tuple[Floats, Floats, Floats]:
        own = features(now)
        closest_along_graph(own, moving.graph, theirs, fixed.graph, there)
        closest_along_graph(theirs, fixed.graph, own, moving.graph, back)
        slack = ELASTIC_FIT.sampling_slack * spacing
        return (
            own,
            beyond_slack(fixed.points[there] - now.positions, normals[there], slack),
            beyond_slack(fixed.points - now.positions[back], normals, slack),
        )

    def weights(gaps: Floats, first: Floats, second: Floats, returned: Floats) -> Floats:
        usable = ((first[:, 3:] * second[:, 3:]).sum(1) > 0) & (
            np.linalg.norm(returned - first[:, :3], axis=1) < _MUTUAL * spacing
        )
        return usable / (1 + (gaps**2).sum(1) / (ELASTIC_FIT.max_gap * size) ** 2) ** 2

    deformation = start
    for radius, steps in ELASTIC_FIT.polish:
        own, ahead, behind = pulls(deformation)
        forward = moving.areas * weights(ahead, own, theirs[there], own[back[there], :3]) / 2
        backward = fixed.areas * weights(behind, theirs, own[back], fixed.points[there[back]]) / 2
        total = forward + np.bincount(back, backward, count) + held + 1e-6 * moving.areas

        def wanted(now: Deformation, forward: Floats = forward, backward: Floats = backward) -> Floats:
            _, ahead, behind = pulls(now)
            pull = forward[:, None] * ahead + topology.sum_by(back, backward[:, None] * behind, count)
            pull += held[:, None] * (goals - now.positions)
            result = now.positions + pull / (forward + np.bincount(back, backward, count) + held + 1e-12)[:, None]
            result[landmarks[:, 0]] = fixed.points[landmarks[:, 1]]
            return result

        total = total / (radius * size) ** 2
        total[landmarks[:, 0]] += ELASTIC_FIT.landmark_weight
        deformation = arap.solver(total).fit(deformation, wanted, steps, ELASTIC_FIT.momentum)
    return deformation
