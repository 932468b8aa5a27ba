"""The gradient on a support: k operations for each pair that has mass, and no matrix of costs or losses."""

from typing import NamedTuple

import numpy as np

from gwkit import Space, threads
from gwkit.compiled import helper, kernel
from gwkit.interfaces import KL_FLOOR, Floats, Indices, PairGradient, Problem

_OPERATIONS_PER_CALL = 10**7  # short enough for Ctrl-C to be heard
_NONE = np.zeros((0, 0))


class _Costs(NamedTuple):
    """One space's side of the pairs. `points` are distinct, and `slot` says which of them each pair has.

    Costs come from the matrix or, if that is empty, from the points' (d, count) coordinates.
    """

    points: Indices
    slot: Indices
    matrix: Floats
    axes: Floats
    power: float


def pair_gradient(problem: Problem, pairs: Indices) -> PairGradient:
    x, y = _costs(problem.x, pairs[:, 0]), _costs(problem.y, pairs[:, 1])
    directions = [False] if problem.symmetric else [False, True]
    exponent, cap = float(problem.loss.exponent or 0), float(problem.loss.cap)

    def gradient(masses: Floats) -> Floats:
        used, total = np.flatnonzero(masses), np.zeros_like(masses, np.float64)

        def part(band: slice) -> Floats:
            sums = np.zeros(len(pairs))
            for back in directions:
                _add_losses(x, y, back, used[band], masses[used[band]], exponent, cap, sums)
            return sums

        bands = threads.bands(len(used), _OPERATIONS_PER_CALL // len(pairs))
        for group in threads.bands(len(bands), threads.count()):  # so that few parts are held at a time
            total += np.sum(threads.spread(part, bands[group]), axis=0)
        return total * (2 / len(directions))

    return gradient


def _costs(space: Space, ends: Indices) -> _Costs:
    points, slot = np.unique(ends, return_inverse=True)
    if space.points is None or space.power is None:
        return _Costs(points, slot, space.cost, _NONE, 1.0)
    return _Costs(points, slot, _NONE, np.ascontiguousarray(space.points[points].T), float(space.power))


@kernel
def _add_losses(
    x: _Costs, y: _Costs, back: bool, used: Indices, masses: Floats, exponent: float, cap: float, total: Floats
) -> None:
    """An exponent of 0 stands for the Kullback-Leibler loss."""
    own, theirs = np.empty(len(x.points)), np.empty(len(y.points))
    for entry in range(len(used)):
        _fill_costs(x, x.slot[used[entry]], back, own)
        _fill_costs(y, y.slot[used[entry]], back, theirs)
        for pair in range(len(total)):
            a, b = own[np.uint64(x.slot[pair])], theirs[np.uint64(y.slot[pair])]
            if exponent == 2:
                loss = (a - b) * (a - b)
            elif exponent == 1:
                loss = abs(a - b)
            elif exponent == 0:
                loss = a * np.log((a + KL_FLOOR) / (b + KL_FLOOR)) - a + b
            else:
                loss = abs(a - b) ** exponent
            total[pair] += masses[entry] * min(loss, cap)


@helper
def _fill_costs(side: _Costs, slot: int, back: bool, costs: Floats) -> None:
    """From one of the side's points to all of them or, with `back`, from all to it."""
    if len(side.matrix):
        point = side.points[slot]
        for other in range(len(costs)):
            costs[other] = side.matrix[side.points[other], point] if back else side.matrix[point, side.points[other]]
        return
    for other in range(len(costs)):
        costs[other] = 0.0
    for axis in range(len(side.axes)):
        for other in range(len(costs)):
            costs[other] += (side.axes[axis, other] - side.axes[axis, slot]) ** 2
    if side.power != 2:
        for other in range(len(costs)):
            costs[other] = np.sqrt(costs[other]) if side.power == 1 else costs[other] ** (side.power / 2)
