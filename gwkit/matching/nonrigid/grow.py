"""Grows a partial fit over two surfaces: new candidates where it puts each node, a plan among them, a fit to the plan.

A node far from all that is trusted may go anywhere that its limb can reach and that no other node has taken.
"""

from typing import NamedTuple

import numpy as np

from gwkit.compiled import kernel
from gwkit.geometry.deform.arap import rotated
from gwkit.geometry.deform.embedded import Pulls
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.nonrigid.local import solve_locally
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.matching.nonrigid.trust import PartialFit, fitted, largest_region, nearest_trusted, pulls_to
from gwkit.numerics.arrays import Floats
from gwkit.numerics.robust import geman_mcclure
from gwkit.numerics.trees import PointTree

_REACH = 3.0  # times a free node's distance from the trusted region, added to its search radius
_TURNED, _TAKEN = 2.0, 3.0  # costs of a normal at a right angle, and of a place that another node has


class Round(NamedTuple):
    """`pairs` are those that the fit trusts, weighted by their support."""

    plan: SolvedPlan
    fit: PartialFit
    pairs: Pulls


def grow(surfaces: SurfacePair, fit: PartialFit) -> Round | None:
    config, last, before = surfaces.config.growth, None, 0.0
    for _ in range(config.rounds):
        if (found := one_round(surfaces, fit)) is None:
            break
        last, fit = found, found.fit
        support = found.pairs.weights.sum() / min(surfaces.pair.moving.area, surfaces.pair.fixed.area)
        if support < before + config.least_gain or fit.trusted.mean() > 1 - config.least_gain:
            break
        before = support
    return last


def one_round(surfaces: SurfacePair, fit: PartialFit) -> Round | None:
    pair, graph, deformation, radius = surfaces.pair, surfaces.graph, fit.deformation, surfaces.pair.radius
    anchors, distances = nearest_trusted(surfaces, fit.trusted)
    carried, freedom = graph.carried(deformation), np.clip(distances / radius - 1 / 2, 0, 1)
    (positions, rotations), joints = (each[: len(anchors)] for each in carried), deformation.positions[anchors]
    gaps = PointTree(positions[freedom == 0]).query(surfaces.fixed[:, :3], distance_upper_bound=surfaces.spacing)[0]
    taken, normals = np.isfinite(gaps), rotated(surfaces.moving[:, 3:], rotations)
    searches = positions, normals, joints, radius + _REACH * distances * freedom, distances + radius, freedom
    fixed = np.ascontiguousarray(np.vstack([surfaces.fixed.T, taken]), np.float32)
    cost = _costs(np.column_stack(searches).astype(np.float32), fixed, surfaces.unlike, radius, surfaces.sided)
    if (pairs := solve_locally(surfaces, cost, surfaces.config.growth.updates)) is None:
        return None

    reachable = np.linalg.norm(pairs.goals - joints, axis=1) < distances + 2 * radius
    usable = pairs.kept & reachable & ((freedom < 1 / 2) | ~taken[pairs.partner])
    if pair.both_open:  # a limb that the other part lacks would settle on any other like it
        usable &= largest_region(surfaces, usable)
    pulls = pulls_to(surfaces, pairs.goals, usable * np.minimum(pairs.support / pairs.level, 1))
    pins, misses = pair.pins_near(carried.positions), np.zeros_like(distances)
    for scale in radius, radius, radius / 2:  # of the robust loss
        deformation = fitted(surfaces, deformation, pulls.weighted(geman_mcclure((misses / scale) ** 2)).plus(pins))
        misses = graph.misses(deformation, pulls)
    trusted = usable & (misses < radius)
    return Round(pairs.plan, PartialFit(deformation, trusted), pulls_to(surfaces, pairs.goals, trusted * pairs.support))


@kernel
def _costs(searches: Floats, fixed: Floats, unlike: Floats, radius: float, signed: bool) -> Floats:
    """What each fixed node costs as each moving one's candidate.

    A search is a position, a normal, the nearest trusted place, a radius, how far the limb reaches, and a freedom.
    `fixed` has rows of coordinates, of normals, and of whether each is taken.
    """
    costs, zero, one = np.empty_like(unlike), np.float32(0), np.float32(1)
    x, y, z, nx, ny, nz, taken = fixed[0], fixed[1], fixed[2], fixed[3], fixed[4], fixed[5], fixed[6]
    beyond, reversed_ = np.float32(1 / radius**2), np.float32(1 if signed else -1)
    for node in range(len(searches)):
        px, py, pz, mx, my, mz, jx, jy, jz, around, reach, freedom = searches[node]
        turned, occupied = np.float32(_TURNED * (1 - freedom)), np.float32(_TAKEN * freedom)
        near, line, own = one / (around * around), costs[node], unlike[node]
        for other in range(len(line)):
            dx, dy, dz = x[other] - px, y[other] - py, z[other] - pz
            ex, ey, ez = x[other] - jx, y[other] - jy, z[other] - jz
            cosine = mx * nx[other] + my * ny[other] + mz * nz[other]
            excess = np.sqrt(ex * ex + ey * ey + ez * ez) - reach
            cosine, excess = cosine if cosine > zero else reversed_ * cosine, excess if excess > zero else zero
            line[other] = (
                own[other] + near * (dx * dx + dy * dy + dz * dz) + beyond * excess * excess
                + turned * (one - cosine) + occupied * taken[other]
            )  # fmt: skip
    return costs
