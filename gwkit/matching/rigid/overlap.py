"""How two shapes meet under a transform, down to their noise: whether they are rigid copies there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.geometry.normals import NEIGHBOURS
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, scale_of
from gwkit.matching.config import Config
from gwkit.matching.evidence import Evidence
from gwkit.matching.rigid.contact import Contact
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.robust import geman_mcclure
from gwkit.numerics.trees import PointTree

_WHOLENESS = 8  # power on the overlap; scans that differ by a tenth often hold clutter
_STEEPNESS = 4  # power on a fault: a transform that fails is no rough answer, as a bent fit is, but none at all


def probes_of(cloud: OrientedCloud, config: Config) -> Indices:
    return np.arange(0, len(cloud.points), 1 + len(cloud.points) // config.rigid.probes)


@dataclass(frozen=True, eq=False)
class Overlap:
    pair: RigidPair
    transform: Floats

    @cached_property
    def _probes(self) -> list[Indices]:
        return [probes_of(cloud, self.pair.config) for cloud in (self.pair.moving, self.pair.fixed)]

    @cached_property
    def _contacts(self) -> tuple[Contact, Contact]:
        """Of the moving probes with the fixed cloud, and of the fixed ones with the moving cloud."""
        moving, fixed, (own, theirs) = self.pair.moving, self.pair.fixed, self._probes
        there = self._contact(apply(self.transform, moving.points[own]), fixed, 1.0)
        back = apply(np.linalg.pinv(self.transform), fixed.points[theirs])
        return there, self._contact(back, moving, scale_of(self.transform) or 1.0)

    def _contact(self, points: Floats, cloud: OrientedCloud, unit: float) -> Contact:
        """`unit` is the length, on the fixed cloud, of this cloud's unit."""
        pair = self.pair
        if cloud.is_surface and pair.fixed.is_surface:
            return Contact.with_surface(points, cloud, pair.tolerance / unit, pair.size / unit, pair.config)
        return Contact.with_points(points, cloud, pair.tolerance / unit, pair.config)

    @property
    def _telling(self) -> tuple[Contact, ...]:
        """A surface passes close to a few points that were probed on it, wherever they are."""
        return self._contacts if self.pair.moving.is_surface == self.pair.fixed.is_surface else self._contacts[:1]

    @cached_property
    def _feature_cost(self) -> Floats:
        return self.pair.feature_cost(self._probes[0], self._contacts[0].closest)

    @cached_property
    def covered(self) -> tuple[float, float]:
        """The shares of the moving cloud and of the fixed one that lie on the other."""
        (there, back), (own, theirs) = self._contacts, self._probes
        moving, fixed = self.pair.moving.masses[own], self.pair.fixed.masses[theirs]
        return float(np.average(there.on, weights=moving)), float(np.average(back.on, weights=fixed))

    @property
    def is_complete(self) -> bool:
        return min(self.covered) > self.pair.config.hypotheses.complete

    @cached_property
    def _coincide(self) -> bool:
        """Whether two clouds that are no surfaces hold the same points where they overlap."""
        there, most = self._contacts[0], self.pair.config.departure.coinciding
        return not self.pair.fixed.is_surface and bool(
            there.on.any() and np.median(there.squared_gap[there.on]) < most**2
        )

    @cached_property
    def on_grids(self) -> Evidence | None:
        """None where the points themselves tell more."""
        return self.pair.scans.evidence(self.transform) if self.pair.scans and not self._coincide else None

    @property
    def evidence(self) -> Evidence:
        there, coarse = self._contacts[0], self.on_grids
        on = there.on * geman_mcclure(there.squared_gap)
        if coarse is None:
            inlier_ratio = on @ np.exp(-self._feature_cost) / max(int(np.sum(there.on | there.near | there.off)), 1)
            return Evidence(self.covered, float(inlier_ratio), non_rigidity=self.non_rigidity)
        # Keypoints do not resolve the noise, or the faces of a thin wall.
        inlier_ratio = coarse.inlier_ratio * on.sum() / max(there.on.sum(), 1)
        return coarse._replace(inlier_ratio=float(inlier_ratio), non_rigidity=self.non_rigidity)

    @cached_property
    def _drift(self) -> float:
        """Between clouds that fill their space, the share of the residuals that neighbours have in common."""
        pair, there = self.pair, self._contacts[0]
        if pair.moving.is_surface or pair.fixed.is_surface or there.on.sum() < 2:
            return 0.0
        here = apply(self.transform, pair.moving.points[self._probes[0][there.on]])
        residuals = pair.fixed.points[there.closest[there.on]] - here
        shared = np.mean(residuals * residuals[PointTree(here).query(here, k=2)[1][:, 1]])
        rounding = (pair.config.rigid.tolerance_range[0] * pair.size) ** 2
        return max(float(shared / (np.mean(residuals**2) + rounding)) - 2 / residuals.size**0.5, 0.0)

    @property
    def _moved_part(self) -> float:
        """The share of either cloud that has left the other in one piece, near such a piece of the other."""
        pair, pieces = self.pair, []
        probes = apply(self.transform, pair.moving.points[self._probes[0]]), pair.fixed.points[self._probes[1]]
        for points, contact in zip(probes, self._contacts, strict=True):
            left = points[contact.off & ~contact.near]
            pieces.append(left[~contact.on[PointTree(points).query(left, k=NEIGHBOURS)[1]].any(1)])
        reach = 2 * pair.config.rigid.far * pair.size
        gaps = (PointTree(other).query(own, distance_upper_bound=reach)[0] for own, other in (pieces, pieces[::-1]))
        return min(np.isfinite(each).sum() / len(points) for each, points in zip(gaps, probes, strict=True))

    @property
    def non_rigidity(self) -> float:
        """The departure that is a reason for doubt. In foliage points miss each other under the right transform too."""
        if self.on_grids and not self.pair.fixed.is_surface:
            return (self._drift / self.pair.config.departure.near_misses) ** _STEEPNESS
        return self.departure

    @cached_property
    def departure(self) -> float:
        """The worst sign that these are no rigid copies, over what noise and clutter would explain."""
        pair, limits, (there, back) = self.pair, self.pair.config.departure, self._contacts
        on = sum(int(each.on.sum()) for each in self._telling)
        near = sum(int(each.near.sum()) for each in self._telling)
        clashing = np.count_nonzero(there.on & (self._feature_cost > 1)) / max(there.on.sum(), 1)
        # Any two shapes can be made to meet in a few points.
        by_chance = there.on.sum() <= len(self.transform) and not (there.on.all() or back.on.all())
        overlap = limits.least_overlap / 2 if by_chance else max(max(self.covered), 1e-3)
        # Two clouds that fill their space overlap however they lie. Unless their points coincide, and not merely as
        # a lattice's do, all of both must be covered.
        if not (pair.fixed.is_surface or (self._coincide and not pair.fixed.is_regular) or self.is_complete):
            overlap = limits.least_overlap * max(min(self.covered), 1e-3) / pair.config.hypotheses.complete
        faults = max((near / max(on + near, 1) + clashing) / limits.near_misses, limits.least_overlap / overlap)
        faults = max(faults, self._drift / limits.near_misses)
        meshes = pair.task.meshes
        leaving = np.mean([each.departure(meshes) for each in self._telling]) if pair.fixed.is_surface else meshes
        left = min(float(leaving), 1 - max(self.covered))  # a shape that lies on the other entirely has not bent
        worst = max(faults**_STEEPNESS, left / (limits.of_meshes if meshes else limits.of_clouds))
        if (
            pair.are_scans and self.on_grids and worst < 1
        ):  # two wholes hold no clutter, least of all at the same place in both
            worst = max(worst, self._moved_part * min(self.on_grids.overlap) ** _WHOLENESS / limits.moved_part)
        if meshes and worst < 1:  # the clouds are too coarse to tell two thin-walled shapes apart
            residual = pair.mesh_residual(self.transform, pair.moving.points[self._probes[0][there.on]])
            worst = max(worst, residual**_STEEPNESS)
        return float(worst)
