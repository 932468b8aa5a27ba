"""A beam search that places a few points of one space on another so that their distances agree.

A descent only finds the basin it starts in. Placing well-spread points one by one, and keeping thousands of
the best partial placements, visits every basin that the distances allow for the price of a few descents.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.arrays import Floats, Indices
from gwkit.compiled import helper, kernel

_WORST_MISFIT = 4.0  # for one pair of points, so that a few wrong distances cannot outvote the rest
MOST_SITES = 4096


class Distances(NamedTuple):
    """Square float32 matrices that enclose the true distances. They are one matrix where those are known."""

    low: Floats
    high: Floats

    def among(self, points: Indices | slice) -> "Distances":
        return Distances(*(np.ascontiguousarray(bound[points][:, points], np.float32) for bound in self))

    def transposed(self) -> "Distances":
        return Distances(self.low.T, self.high.T)


class Leeway(NamedTuple):
    """Two distances near d agree if they differ by about fixed + share * d."""

    fixed: float
    share: float

    def sharpness(self, distances: Floats) -> Floats:
        return (1 / (self.fixed + self.share * distances)).astype(np.float32)


class _Task(NamedTuple):
    points: Distances
    sharpness: Floats
    own_cost: Floats
    sites: Distances


Penalty = Callable[[Indices], Floats]
"""An extra misfit for each row of places."""


def place(
    points: Distances,
    sites: Distances,
    leeway: Leeway,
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
    task = _Task(points, leeway.sharpness(points.low), np.ascontiguousarray(own_cost, np.float32), sites)
    places = _spread_sites(sites.high, 2 * leeway.fixed)[:, None]
    misfit = own_cost[0, places[:, 0]].astype(np.float64)
    for level in range(1, len(points.low)):
        # Early on nearly everything fits, so many children stay; later the distances leave few choices.
        brood = 12 if level == 1 else 4 if level < 5 else 2
        keep = max(width // 12, 16 * width // max(4, level) ** 2)
        children, added = _children(task, places, brood, 2.5 * leeway.fixed)
        totals = (misfit[:, None] + added).ravel()
        order = _best_by_family(totals, np.repeat(places[:, 0], brood), keep if penalty is None else 2 * keep)
        places, misfit = np.column_stack([places[order // brood], children.ravel()[order]]), totals[order]
        if penalty is not None:
            order = _best_by_family(misfit + penalty(places), places[:, 0], keep)
            places, misfit = places[order], misfit[order]
    threads.spread(lambda band: _settle(task, places[band], misfit[band]), threads.bands(len(places), 128))
    return places[np.argsort(misfit if penalty is None else misfit + penalty(places), kind="stable")]


def _spread_sites(between: Floats, apart: float) -> Indices:
    """The first sites, up to the one that comes closer than `apart` to an earlier one."""
    earlier = np.tri(len(between), k=-1, dtype=bool)
    crowded = np.flatnonzero(between.min(1, where=earlier, initial=np.inf) < apart)
    return np.arange(max(crowded[0], min(50, len(between))) if len(crowded) else len(between))


def _children(task: _Task, places: Indices, brood: int, apart: float) -> tuple[Indices, Floats]:
    """For each placement, the best sites for the next point that lie `apart`, and what each adds to the misfit."""
    children, added = np.empty((len(places), brood), np.int64), np.empty((len(places), brood), np.float32)
    threads.spread(
        lambda band: _best_sites(task, places[band], apart, children[band], added[band]),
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


def misfits(point_rows: Distances, site_rows: Distances, leeway: Leeway) -> Floats:
    """How badly each point fits each site, given (anchors, points) and (anchors, sites) distances."""
    total = np.zeros((point_rows.low.shape[1], site_rows.low.shape[1]), np.float32)
    low, high = (np.ascontiguousarray(bound.T, np.float32) for bound in point_rows)
    sites = Distances(*(np.ascontiguousarray(bound, np.float32) for bound in site_rows))
    _all_misfits(low, high, leeway.sharpness(low), sites, total)
    return total / len(site_rows.low)


def _best_by_family(totals: Floats, family: Indices, count: int) -> Indices:
    """The best `count`, with a limit on those that share a first place, lest one basin's variants fill the beam."""
    order = np.argsort(totals, kind="stable")[: np.isfinite(totals).sum()]
    grouped = np.argsort(family[order].astype(np.int16), kind="stable")
    rank = np.empty(len(order), np.int64)
    rank[grouped] = np.arange(len(order)) - np.searchsorted(family[order][grouped], family[order][grouped])
    return order[rank < max(count // 24, count // (1 + family.max()) + 1)][:count]


@helper
def _add_misfits(
    placed: Indices, low: Floats, high: Floats, sharpness: Floats, sites: Distances, total: Floats
) -> None:
    zero, worst = np.float32(0), np.float32(_WORST_MISFIT)
    for anchor in range(len(placed)):
        site_low, site_high = sites.low[placed[anchor]], sites.high[placed[anchor]]
        least, most, scale = low[anchor], high[anchor], sharpness[anchor]
        for site in range(len(total)):
            gap = max(least - site_high[site], site_low[site] - most, zero) * scale
            total[site] += min(gap * gap, worst)


@helper
def _fill_misfits(task: _Task, placed: Indices, point: int, sharpness: Floats, total: Floats) -> None:
    for site in range(len(total)):
        total[site] = task.own_cost[point, site]
    _add_misfits(placed, task.points.low[point], task.points.high[point], sharpness, task.sites, total)


@helper
def _lowest(bits: Indices) -> int:
    """Non-negative floats order as their bits do. With the index in the last ones, the search vectorises."""
    lowest = np.int32(2**31 - 1)
    for index in range(len(bits)):
        lowest = min(lowest, np.int32(bits[index] & -MOST_SITES | index))
    return int(lowest & (MOST_SITES - 1))


@kernel
def _best_sites(task: _Task, places: Indices, apart: float, children: Indices, added: Floats) -> None:
    total, point = np.empty(len(task.sites.low), np.float32), places.shape[1]
    for row in range(len(places)):
        _fill_misfits(task, places[row], point, task.sharpness[point], total)
        for child in range(children.shape[1]):
            best = _lowest(total.view(np.int32))
            children[row, child], added[row, child] = best, total[best]
            around = task.sites.high[best]
            for site in range(len(total)):
                total[site] = np.float32(np.inf) if around[site] <= np.float32(apart) else total[site]


@kernel
def _settle(task: _Task, places: Indices, misfit: Floats) -> None:
    """Place each point again, twice over, now that all the others are known."""
    total, others = np.empty(len(task.sites.low), np.float32), np.empty(places.shape[1], np.float32)
    for turn in range(2 * len(places)):
        row = turn // 2
        misfit[row] = 0.0
        for point in range(places.shape[1]):
            for other in range(len(others)):
                others[other] = 0 if other == point else task.sharpness[point, other]
            _fill_misfits(task, places[row], point, others, total)
            places[row, point] = best = _lowest(total.view(np.int32))
            misfit[row] += (total[best] + task.own_cost[point, best]) / 2


@kernel
def _all_misfits(low: Floats, high: Floats, sharpness: Floats, sites: Distances, total: Floats) -> None:
    anchors = np.arange(len(sites.low))
    for point in range(len(total)):
        _add_misfits(anchors, low[point], high[point], sharpness[point], sites, total[point])
