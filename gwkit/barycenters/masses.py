"""How heavy two inputs are, with what they have in common as mass 1.

With equal masses a partial plan moves everything, and PGW is GW. An input with outliers must be heavier, so that the
plan can leave them out. Bai et al. give every point the same mass, which is right only if the clouds are equally
dense. So the ratio of their volumes and a few guesses are tried too, and one is taken only if the distortion falls
by much.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.barycenters.template import AlignedInput
from gwkit.geometry.sampling import farthest_points
from gwkit.geometry.size import size_from_points
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats, totals
from gwkit.problems.losses import SQUARE
from gwkit.problems.problem import Objective, Polytope, Problem
from gwkit.solvers.descent import descend
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

_SAMPLES = 200  # of each input; enough to tell a few percent of outliers
_TRIED = 1.03, 1.06, 1.1, 1.15, 1.22, 1.32, 1.45
# The distortion must fall like this power of the mass. Cutting the tips off unlike shapes gains less.
_LEAST_EXPONENT = 7.0
# Factors by which it must fall besides: the less a mass is known, the more likely it fits by chance.
_COUNT_FACTOR, _VOLUME_FACTOR, _GUESS_FACTOR = 1.1, 1.6, 2.5
_MOST_COUNTED = 1.2  # ratio of the numbers of points, beyond which it is the density that differs
_SAMPLING_DISTORTION = 2e-3  # relative; two samplings of one shape differ by about as much
_ROUGH = Stopping(1e-2, 15)


class Masses(NamedTuple):
    first: float = 1.0
    other: float = 1.0

    @classmethod
    def of(cls, ratio: float) -> "Masses":
        """The other's over the first's."""
        ratio = float(np.clip(ratio, 1e-3, 1e3))
        return cls(max(1.0, 1 / ratio), max(1.0, ratio))


def relative_masses(first: AlignedInput, other: AlignedInput, backend: Backend) -> Masses:
    own, theirs = first.density, other.density
    ratio = theirs.points / own.points
    counted = Masses.of(ratio if 1 / _MOST_COUNTED <= ratio <= _MOST_COUNTED else 1.0)
    by_volume = Masses.of(ratio * (theirs.spacing / own.spacing) ** own.dimension)
    measured = {by_volume: _VOLUME_FACTOR, counted: _COUNT_FACTOR, Masses(): 1.0}
    distortion = cache(_distortion_between(first, other, backend))

    def score(masses: Masses) -> float:
        factor = measured.get(masses, _GUESS_FACTOR)
        return float(np.log(factor * (distortion(masses) + _SAMPLING_DISTORTION)) + _price(masses))

    best = min(measured, key=score)
    both = [Masses(mass * counted.first, mass * counted.other) for mass in _TRIED]
    for tried in [Masses(1.0, mass) for mass in _TRIED], [Masses(mass, 1.0) for mass in _TRIED], both:
        for masses in tried:
            if _price(masses) + np.log(_GUESS_FACTOR * _SAMPLING_DISTORTION) < score(best):
                best = min(best, masses, key=score)
    return best


def _price(masses: Masses) -> float:
    return _LEAST_EXPONENT * float(np.log(masses.first * masses.other))


def _distortion_between(first: AlignedInput, other: AlignedInput, backend: Backend) -> Callable[[Masses], float]:
    """The distortion of moving mass 1, relative to the squared costs and at the best scale.

    At a fixed scale, cutting the larger shape down to the smaller one's size would count as a gain.
    """
    rows, own = _coarse(first)
    columns, theirs = _coarse(other)
    x_points, y_points = first.points[rows], other.points[columns]
    x_points, y_points = x_points / size_from_points(x_points, own), y_points / size_from_points(y_points, theirs)
    start_cost = cdist(other.goals[rows], other.points[columns], "sqeuclidean")
    start_cost = start_cost / (start_cost.max() or 1)

    def distortion(masses: Masses) -> float:
        plans = Polytope(own * masses.first, theirs * masses.other, 1 - 1e-9)
        plan = backend.cheapest_plan(plans, start_cost)
        for _ in range(2):
            x, y = (
                Space.from_points(points / size_from_points(points, moved), caps, 2)
                for points, moved, caps in (
                    (x_points, plan.sum(1), plans.row_caps),
                    (y_points, plan.sum(0), plans.column_caps),
                )
            )
            solution = descend(Problem(x, y, Objective(plans), SQUARE), backend, plan, _ROUGH)
            plan = solution.plan
        return solution.distortion / (float(plan.sum(1) @ x.cost**2 @ plan.sum(1)) or 1.0)

    return distortion


def _coarse(aligned: AlignedInput) -> tuple[np.ndarray, Floats]:
    count = min(_SAMPLES, len(aligned.points))
    samples, cell, _ = farthest_points(aligned.points, count, 0)
    return samples, totals(cell, aligned.masses, count) / aligned.masses.sum()
