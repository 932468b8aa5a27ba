"""A beam search that places a few points of one space on another so that their distances agree.

A descent only finds the basin it starts in. Placing well-spread points one by one, and keeping thousands of
the best partial placements, visits every basin that the distances allow for the price of a few descents.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.geometry.sampled import DistanceBounds
from gwkit.numerics.arrays import Floats, Indices

WORST_MISFIT = 4.0  # for one pair of points, so that a few wrong distances cannot outvote the rest
MOST_SITES = 4096  # whose numbers fit in the last bits of a float32
_BRANCHING = 12, 4, 4, 4, 2  # sites tried for the second point, the third, ...; later the distances leave few choices
_FULL_WIDTH_LEVELS = 4  # after so many points the beam narrows with the square of their number
_NARROWEST = 12  # times narrower than at first
_SITE_SPACING = 2.0  # tolerances between the sites of the first point
_BRANCH_SPACING = 2.5  # tolerances between the sites of a later one
_FEWEST_FIRST_SITES = 50  # however wide the tolerance
_FIRST_SITES_KEPT = 24  # at least, lest one basin's variants fill the beam


class Tolerance(NamedTuple):
    """Two distances near d agree if they differ by about fixed + share * d."""

    fixed: float
    share: float

    def precision(self, distances: Floats) -> Floats:
        return (1 / (self.fixed + self.share * distances)).astype(np.float32)


class _Problem(NamedTuple):
    points: DistanceBounds
    precision: Floats
    own_cost: Floats
    sites: DistanceBounds


Penalty = Callable[[Indices], Floats]
"""An extra misfit for each row of places."""


def place(
    points: DistanceBounds,
    sites: DistanceBounds,
    tolerance: Tolerance,
    width: int,
    own_cost: Floats | None = None,
    penalty: Penalty | None = None,
) -> Indices:
    """Placements of `points`, in order, on `sites`, which must be in farthest-point order. One a row, best first.

    Args:
        width: how many partial placements are kept while few points are placed.
        own_cost: a (points, sites) misfit that does not depend on the other points.
    """
    own_cost = np.zeros((len(points.low), len(sites.low))) if own_cost is None else own_cost
    problem = _Problem(points, tolerance.precision(points.low), np.ascontiguousarray(own_cost, np.float32), sites)
    places = _spread_sites(sites.high, _SITE_SPACING * tolerance.fixed)[:, None]
    misfit = own_cost[0, places[:, 0]].astype(np.float64)
    for level in range(1, len(points.low)):
        branching = _BRANCHING[min(level, len(_BRANCHING)) - 1]
        keep = max(width // _NARROWEST, _FULL_WIDTH_LEVELS**2 * width // max(_FULL_WIDTH_LEVELS, level) ** 2)
        children, added = _children(problem, places, branching, _BRANCH_SPACING * tolerance.fixed)
        totals = (misfit[:, None] + added).ravel()
        order = _best_varied(totals, np.repeat(places[:, 0], branching), keep if penalty is None else 2 * keep)
        places, misfit = np.column_stack([places[order // branching], children.ravel()[order]]), totals[order]
        if penalty is not None:
            order = _best_varied(misfit + penalty(places), places[:, 0], keep)
            places, misfit = places[order], misfit[order]
    threads.spread(lambda band: _place_again(problem, places[band], misfit[band]), threads.bands(len(places), 128))
    return places[np.argsort(misfit if penalty is None else misfit + penalty(places), kind="stable")]


def _spread_sites(between: Floats, apart: float) -> Indices:
    """The first sites, up to the one that comes closer than `apart` to an earlier one."""
    earlier = np.tri(len(between), k=-1, dtype=bool)
    crowded = np.flatnonzero(between.min(1, where=earlier, initial=np.inf) < apart)
    return np.arange(max(crowded[0], min(_FEWEST_FIRST_SITES, len(between))) if len(crowded) else len(between))


def _children(problem: _Problem, places: Indices, branching: int, apart: float) -> tuple[Indices, Floats]:
    """For each placement, the best sites for the next point that lie `apart`, and what each adds to the misfit."""
    children, added = np.empty((len(places), branching), np.int64), np.empty((len(places), branching), np.float32)
    threads.spread(
        lambda band: _best_sites(problem, places[band], apart, children[band], added[band]),
        threads.bands(len(places), 1000),
    )
    return children, added


def distinct(places: Indices, between: Floats, apart: float, count: int) -> Indices:
    """The first `count` rows that differ from all chosen before, by a root mean square of at least `apart`."""
    remaining = np.arange(len(places))
    chosen: list[int] = []
    while len(remaining) and len(chosen) < count:
        chosen.append(remaining[0])
        remaining = remaining[1:]
        remaining = remaining[(between[places[remaining], places[chosen[-1]]] ** 2).mean(1) > apart**2]
    return np.array(chosen)


def patches(between: Floats, count: int, share: float, size: int) -> list[Indices]:
    """Sets of `size` points, each spread over the given share of a space in farthest-point order.

    When two spaces only overlap, a placement of the whole fails but one of a patch in the overlap does not.
    """
    nearest = np.argsort(between[:count], axis=1)[:, : max(int(share * len(between)), min(4, len(between)))]
    return list(np.sort(nearest, axis=1)[:, :size])


def misfits(point_rows: DistanceBounds, site_rows: DistanceBounds, tolerance: Tolerance) -> Floats:
    """How badly each point fits each site, given (anchors, points) and (anchors, sites) distances."""
    total = np.zeros((point_rows.low.shape[1], site_rows.low.shape[1]), np.float32)
    low, high = (np.ascontiguousarray(bound.T, np.float32) for bound in point_rows)
    sites = DistanceBounds(*(np.ascontiguousarray(bound, np.float32) for bound in site_rows))
    _all_misfits(low, high, tolerance.precision(low), sites, total)
    return total / len(site_rows.low)


def _best_varied(totals: Floats, first_site: Indices, count: int) -> Indices:
    """The best `count`, with a limit on those that share a first place."""
    order = np.argsort(totals)[: np.isfinite(totals).sum()]
    grouped = np.argsort(first_site[order].astype(np.int16), kind="stable")
    rank = np.empty(len(order), np.int64)
    rank[grouped] = np.arange(len(order)) - np.searchsorted(first_site[order][grouped], first_site[order][grouped])
    return order[rank < max(count // _FIRST_SITES_KEPT, count // (1 + first_site.max()) + 1)][:count]


@helper
def _add_misfits(
    placed: Indices, low: Floats, high: Floats, precision: Floats, sites: DistanceBounds, total: Floats
) -> None:
    zero, worst = np.float32(0), np.float32(WORST_MISFIT)
    for anchor in range(len(placed)):
        site_low, site_high = sites.low[placed[anchor]], sites.high[placed[anchor]]
        least, most, scale = low[anchor], high[anchor], precision[anchor]
        for site in range(len(total)):
            gap = max(least - site_high[site], site_low[site] - most, zero) * scale
            total[site] += min(gap * gap, worst)


@helper
def _fill_misfits(problem: _Problem, placed: Indices, point: int, precision: Floats, total: Floats) -> None:
    for site in range(len(total)):
        total[site] = problem.own_cost[point, site]
    _add_misfits(placed, problem.points.low[point], problem.points.high[point], precision, problem.sites, total)


@helper
def _lowest(bits: Indices) -> int:
    """Non-negative floats order as their bits do. With the index in the last ones, the search vectorises."""
    lowest = np.int32(2**31 - 1)
    for index in range(len(bits)):
        lowest = min(lowest, np.int32(bits[index] & -MOST_SITES | index))
    return int(lowest & (MOST_SITES - 1))


@kernel
def _best_sites(problem: _Problem, places: Indices, apart: float, children: Indices, added: Floats) -> None:
    total, point = np.empty(len(problem.sites.low), np.float32), places.shape[1]
    for row in range(len(places)):
        _fill_misfits(problem, places[row], point, problem.precision[point], total)
        for child in range(children.shape[1]):
            best = _lowest(total.view(np.int32))
            children[row, child], added[row, child] = best, total[best]
            around = problem.sites.high[best]
            for site in range(len(total)):
                total[site] = np.float32(np.inf) if around[site] <= np.float32(apart) else total[site]


@kernel
def _place_again(problem: _Problem, places: Indices, misfit: Floats) -> None:
    """Place each point again, twice over, now that all the others are known."""
    total, others = np.empty(len(problem.sites.low), np.float32), np.empty(places.shape[1], np.float32)
    for visit in range(2 * len(places)):
        row = visit // 2
        misfit[row] = 0.0
        for point in range(places.shape[1]):
            for other in range(len(others)):
                others[other] = 0 if other == point else problem.precision[point, other]
            _fill_misfits(problem, places[row], point, others, total)
            places[row, point] = best = _lowest(total.view(np.int32))
            misfit[row] += (total[best] + problem.own_cost[point, best]) / 2


@kernel
def _all_misfits(low: Floats, high: Floats, precision: Floats, sites: DistanceBounds, total: Floats) -> None:
    anchors = np.arange(len(sites.low))
    for point in range(len(total)):
        _add_misfits(anchors, low[point], high[point], precision[point], sites, total[point])
