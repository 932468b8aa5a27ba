"""The polish for surfaces: bend one onto the other, as rigidly as possible.

Geodesic distances hardly notice a limb that is twisted or a patch that has slid; the shape in space does. A
spectral polish (ZoomOut) was measured too: it leaves a larger error, takes longer and needs whole shapes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwkit.arrays import Floats, Indices, Mask
from gwkit.compiled import helper, kernel
from gwkit.geometry import topology
from gwkit.geometry.elastic import turned
from gwkit.geometry.paths import Graph
from gwkit.geometry.sheet import Sheet

_NORMAL_LENGTH = 0.05  # how far apart two points may be for a right angle between normals to count as much
_MOMENTUM = 0.9
_STRAYED = 0.05

Schedule = tuple[tuple[float, int], ...]
"""(reach, steps) for each stage. The sheet bends over about its reach, so stages go from stiff to supple."""


class Pose(NamedTuple):
    """Where each point of a sheet has gone, how it has turned, and the site it lies on."""

    positions: Floats
    turns: Floats
    partner: Indices

    def carry(self, sheet: Sheet, points: Floats, anchors: Indices) -> Floats:
        """Where other points go if each moves rigidly with its anchor on the sheet."""
        return self.positions[anchors] + turned(points - sheet.points[anchors], self.turns[anchors])


class Draper:
    """Bends `sheet` onto `sites`. `pins` holds (point, site) pairs that are known."""

    def __init__(self, sheet: Sheet, sites: Sheet, pins: Indices, may_overhang: bool) -> None:
        self.sheet, self.sites, self._pins, self._may_overhang = sheet, sites, pins, may_overhang
        self.elastic = sheet.elastic()
        self._site_features = np.column_stack([sites.points, _NORMAL_LENGTH * sites.normals])
        self._solvers: dict[float, Callable[[Floats, Floats], Floats]] = {}

    def _solver(self, reach: float) -> Callable[[Floats, Floats], Floats]:
        if reach not in self._solvers:
            pull = self.sheet.weights / reach**2
            pull[self._pins[:, 0]] += 0.5
            self._solvers[reach] = self.elastic.solver(pull)
        return self._solvers[reach]

    def towards(self, partner: Indices, trusted: Mask, reach: float, steps: int) -> Pose:
        """The smooth pose nearest to a rough match. Points that are not trusted follow their neighbours."""
        goals = self.sites.points[partner]
        whole = trusted.all() or not trusted.any()
        solve = self._solver(reach) if whole else self.elastic.solver(self.sheet.weights / reach**2 * (trusted + 1e-4))
        turns = self.elastic.turns(goals)
        for _ in range(steps):
            positions = solve(turns, goals)
            turns = self.elastic.turns(positions)
        return Pose(positions, turns, partner)

    def settle(self, pose: Pose, schedule: Schedule, back: Indices | None = None) -> Pose:
        """Pull each point to the nearest place on the sites, again and again.

        With `back`, a first guess at each site's nearest point, the sites pull too, so that all get covered.
        """
        positions, turns, partner = pose.positions, pose.turns, pose.partner.copy()
        ahead, back = positions, None if back is None else back.copy()
        for reach, steps in schedule:
            solve = self._solver(reach)
            for _ in range(steps):
                goals = ahead + self._pulls(ahead, turns, partner, back)
                goals[self._pins[:, 0]] = self.sites.points[self._pins[:, 1]]
                before, positions = positions, solve(turns, goals)
                ahead = positions + _MOMENTUM * (positions - before)  # sliding along the surface is slow without it
                turns = self.elastic.turns(ahead)
            ahead = positions
        return self.snapped(Pose(positions, self.elastic.turns(positions), partner))

    def snapped(self, pose: Pose) -> Pose:
        partner = pose.partner.copy()
        _walk(
            self._features(pose.positions, pose.turns), self.sheet.graph, self._site_features, self.sites.graph, partner
        )
        return pose._replace(partner=partner)

    def overhanging(self, positions: Floats, partner: Indices) -> Mask:
        """The points that lie beyond the rim of the sites."""
        gaps = np.linalg.norm(self.sites.points[partner] - positions, axis=1)
        return self._may_overhang & self.sites.rim[partner] & (gaps > self.sites.spacing)

    def _features(self, positions: Floats, turns: Floats) -> Floats:
        return np.column_stack([positions, _NORMAL_LENGTH * turned(self.sheet.normals, turns)])

    def _pulls(self, positions: Floats, turns: Floats, partner: Indices, back: Indices | None) -> Floats:
        sheet, sites, features = self.sheet, self.sites, self._features(positions, turns)
        _walk(features, sheet.graph, self._site_features, sites.graph, partner)
        pulls = _beyond_slack(sites.points[partner] - positions, sites.normals[partner], 0.6 * sites.spacing)
        if self._may_overhang:
            pulls[self.overhanging(positions, partner) | (np.linalg.norm(pulls, axis=1) > _STRAYED)] = 0
        if back is None:
            return pulls
        _walk(self._site_features, sites.graph, features, sheet.graph, back)
        weights = sites.weights[: len(back)] * ~sheet.rim[back] * (len(sites.points) / len(back))
        own = _beyond_slack(
            sites.points[: len(back)] - positions[back], sites.normals[: len(back)], 0.6 * sheet.spacing
        )
        total = sheet.weights[:, None] * pulls + topology.sum_by(back, weights[:, None] * own, len(positions))
        return total / (sheet.weights + np.bincount(back, weights, len(positions)))[:, None]


def _beyond_slack(gaps: Floats, normals: Floats, slack: float) -> Floats:
    """Gaps less what is only due to sampling: a point may lie anywhere on the disc around its site."""
    along = gaps - np.einsum("ni,ni->n", gaps, normals)[:, None] * normals
    return gaps - along * (slack / np.maximum(np.sqrt(np.einsum("ni,ni->n", along, along)), slack))[:, None]


@kernel
def _walk(points: Floats, point_graph: Graph, sites: Floats, site_graph: Graph, partner: Indices) -> None:
    """Move each point's partner to a nearer site: a neighbour's partner, then onwards over the sites.

    Unlike a nearest-neighbour search this cannot leap to another limb that happens to touch.
    """
    for point in range(len(partner)):
        best = partner[point]
        least = _gap(points, point, sites, best)
        for edge in range(point_graph.starts[point], point_graph.starts[point + 1]):
            if point_graph.ends[edge] < len(partner):
                site = partner[point_graph.ends[edge]]
                if _gap(points, point, sites, site) < least:
                    best, least = site, _gap(points, point, sites, site)
        here = -1
        while here != best:
            here = best
            for edge in range(site_graph.starts[here], site_graph.starts[here + 1]):
                site = np.int64(site_graph.ends[edge])
                if _gap(points, point, sites, site) < least:
                    best, least = site, _gap(points, point, sites, site)
        partner[point] = best


@helper
def _gap(points: Floats, point: int, sites: Floats, site: int | np.int64) -> float:
    total = 0.0
    for axis in range(6):
        total += (points[np.uint64(point), axis] - sites[np.uint64(site), axis]) ** 2
    return total
