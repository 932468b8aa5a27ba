"""Finds out whether one large space is the other in another order, from a few rows of their costs."""

import numpy as np
from scipy.sparse import csr_array

from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree
from gwkit.problems.problem import MASS_ROUNDING, Problem
from gwkit.space import Space

_ANCHORS = 8  # extremities whose costs name each point
_ROUNDING = 1e-4  # share of the largest cost; sums along a path in single precision differ by less


def between_large_copies(problem: Problem, guide: Problem) -> csr_array | None:
    """The plan that pairs points which lie alike to the extremities, if it moves all that can move.

    `guide` has thin factors for the problem's costs.
    """
    x, y, plans = problem.x, problem.y, problem.polytope
    if len(x) != len(y) or not np.allclose(np.sort(plans.row_caps), np.sort(plans.column_caps), _ROUNDING, 0):
        return None
    own, theirs = _from_extremities(x, guide.x), _from_extremities(y, guide.y)
    gaps, columns = PointTree(theirs).query(own, distance_upper_bound=_ROUNDING * own.max())
    if not np.isfinite(gaps).all() or len(np.unique(columns)) < len(y):
        return None
    masses = np.minimum(plans.row_caps, plans.column_caps[columns])
    if masses.sum() < plans.largest_mass * (1 - MASS_ROUNDING):
        return None
    return csr_array((masses * min(plans.largest_mass / masses.sum(), 1), (np.arange(len(x)), columns)))


def _from_extremities(space: Space, guide: Space) -> Floats:
    """(points, anchors) costs. The guide's most eccentric point is only near a tip, but the farthest from it is one."""
    rows = [space.cost_rows(guide.eccentricity.argmax(0, keepdims=True))[0]]
    for _ in range(_ANCHORS):
        rows.append(space.cost_rows(np.min(rows[1:] or rows, axis=0).argmax(0, keepdims=True))[0])
    return np.transpose(rows[1:])
