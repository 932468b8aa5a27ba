"""Grows a partial fit over two surfaces: new candidates where it puts each node, a plan among them, a fit to the plan.

A node far from all that is trusted may go anywhere that its limb can reach and that no other node has taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwkit import threads
from gwkit.compiled import kernel
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.matching.bending.coarse_arap import PartialFit
from gwkit.matching.bending.local import solve_locally
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.surfaces import SurfacePair
from gwkit.matching.config import Config
from gwkit.matching.descent import ScoredPlan
from gwkit.numerics.arrays import Floats, Mask

_FREE = 0.02, 0.08  # sizes from the trusted region: where a node begins to be free of the fit, and where it is so
_REACH = 3.0  # times that distance, added to a free node's search radius
_TURNED, _TAKEN = 2.0, 3.0  # costs of a normal at a right angle, and of a place that another node has


class GrowthStart(NamedTuple):
    """`landmark_errors` are in sizes."""

    fit: PartialFit
    landmark_errors: Floats


@dataclass(frozen=True, eq=False)
class GrownPlan(ScoredPlan):
    """With the fit to it and, for each moving node, its pair's end and support."""

    surfaces: SurfacePair
    start: GrowthStart
    fit: PartialFit
    goals: Floats
    support: Floats

    @property
    def pair(self) -> BendingPair:
        return self.surfaces.pair

    @property
    def config(self) -> Config:
        return self.pair.config

    @cached_property
    def deformation(self) -> Deformation:
        """The fit, carried to all the moving nodes."""
        arap, coarse, surface = self.surfaces.arap, self.fit.deformation, self.surfaces.pair.moving.surface
        assert surface is not None
        positions = coarse.carry(arap.surface.points, surface.points, arap.nearest)
        return Deformation(positions, coarse.rotations[arap.nearest])


def grown(surfaces: SurfacePair, starts: Sequence[GrowthStart]) -> list[GrownPlan]:
    _ = surfaces.neighbours, surfaces.arap, surfaces.search_cost  # built once, before the threads would each build them
    return [plan for plan in threads.spread(lambda start: _grown(surfaces, start), starts) if plan]


def on_fine_features(plan: GrownPlan) -> GrownPlan:
    """After one more round, with descriptors too small and too strict to search by."""
    radii, tolerance = plan.config.local.fine_descriptors
    surfaces = SurfacePair.of(plan.pair, radii)
    return _round(surfaces, surfaces.unlike(tolerance), plan.start, plan.fit) or plan


def _grown(surfaces: SurfacePair, start: GrowthStart) -> GrownPlan | None:
    best, fit, before = None, start.fit, 0.0
    for _ in range(surfaces.config.local.rounds):
        if (plan := _round(surfaces, surfaces.search_cost, start, fit)) is None:
            break
        best, fit = plan, plan.fit
        support = float(plan.support @ fit.trusted) / min(len(surfaces.moving), len(surfaces.fixed))
        if support < before + surfaces.config.local.growth or fit.trusted.mean() > 1 - surfaces.config.local.growth:
            break
        before = support
    return best


def _round(surfaces: SurfacePair, unlike: Floats, start: GrowthStart, fit: PartialFit) -> GrownPlan | None:
    arap, deformation, radius = surfaces.arap, fit.deformation, surfaces.config.local.search_radius * surfaces.arap.size
    anchors, distances = arap.nearest_trusted(fit.trusted)
    freedom = np.clip((distances / arap.size - _FREE[0]) / (_FREE[1] - _FREE[0]), 0, 1)
    positions, joints = arap.positions(deformation), deformation.positions[anchors]
    taken = np.isfinite(
        KDTree(positions[freedom == 0]).query(surfaces.fixed[:, :3], distance_upper_bound=surfaces.spacing)[0]
    )
    normals = rotated(surfaces.moving[:, 3:], deformation.rotations[arap.cell])
    searches = np.column_stack(
        [positions, normals, joints, radius + _REACH * distances * freedom, distances + radius, freedom]
    )
    fixed = np.ascontiguousarray(np.vstack([surfaces.fixed.T, taken]), np.float32)
    cost = _costs(searches.astype(np.float32), fixed, unlike, radius, surfaces.sided)
    if (pairs := solve_locally(surfaces, cost, surfaces.config.local.updates)) is None:
        return None

    reachable = np.linalg.norm(pairs.goals - joints, axis=1) < distances + 2 * radius
    usable: Mask = pairs.kept & reachable & ((freedom < 1 / 2) | ~taken[pairs.partner])
    if surfaces.pair.both_open:  # a limb that the other part lacks would settle on any other like it
        usable &= arap.largest_region(usable)
    full, goals = usable * np.minimum(pairs.support / pairs.level, 1), pairs.goals.copy()
    landmarks = surfaces.pair.landmarks[start.landmark_errors < surfaces.config.score.landmark_error]
    # A landmark's node may be none of those that get candidates; its sample then stands in for it.
    pinned = np.where(landmarks[:, 0] < len(goals), landmarks[:, 0], arap.nearest[landmarks[:, 0]])
    assert surfaces.pair.fixed.surface is not None
    goals[pinned], weights = surfaces.pair.fixed.surface.points[landmarks[:, 1]], full
    for scale in surfaces.config.local.fit:
        deformation = arap.fit(deformation, goals, weights, pinned)
        weights = full / (1 + (arap.residuals(deformation, goals) / scale) ** 2) ** 2
    trusted = usable & (arap.residuals(deformation, goals) < surfaces.config.local.search_radius)
    fit = PartialFit(deformation, trusted)
    return GrownPlan(
        **vars(pairs.plan),
        surfaces=surfaces,
        start=start,
        fit=fit,
        goals=goals,
        support=pairs.support,
    )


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
