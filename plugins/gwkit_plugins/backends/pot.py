"""The reference backend: the NumPy defaults, with POT's exact solver as the linear step."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array

from gwkit import GwkitError
from gwkit.interfaces import Backend, Floats, Polytope, Transport

_PIVOT_LIMIT = 2**31 - 1  # POT's default stops short on large problems, with only a warning


class PotBackend(Backend):
    """NumPy and POT's `ot.emd`: slow, and easy to check."""

    @classmethod
    def why_unavailable(cls) -> str | None:
        return None if find_spec("ot") else "POT is not installed; run `pip install pot`"

    def transport(self, polytope: Polytope) -> Transport:
        return partial(_best_vertex, polytope.tightened())


def _best_vertex(polytope: Polytope, cost: Floats) -> csr_array:
    rows, columns = polytope.row_caps > 0, polytope.column_caps > 0
    if polytope.mass is None and polytope.reduce:
        rows, columns = rows & (cost < 0).any(1), columns & (cost < 0).any(0)
    plan = np.zeros(cost.shape)
    if rows.any() and columns.any():
        kept = np.ix_(rows, columns)
        reduced = Polytope(polytope.row_caps[rows], polytope.column_caps[columns], polytope.mass)
        plan[kept] = _with_dummies(reduced, cost[kept])
    return csr_array(plan)


def _with_dummies(polytope: Polytope, cost: Floats) -> Floats:
    """Balanced transport with a dummy row and column, which take what the real ones leave unused."""
    import ot

    supply = np.append(polytope.row_caps, polytope.spare(polytope.column_caps))
    demand = np.append(polytope.column_caps, polytope.spare(polytope.row_caps))
    # ot.emd has absolute tolerances and mishandles negative costs, so it gets mass 1 and costs from 0 up.
    padded = np.pad(cost / (np.abs(cost).max() or 1.0), (0, 1)) + 1
    if polytope.mass is not None:
        padded[-1, -1] = 4  # flow between the dummies would let extra mass move
    plan, log = ot.emd(supply / supply.sum(), demand / demand.sum(), padded, _PIVOT_LIMIT, log=True)
    if log["warning"]:
        raise GwkitError(f"ot.emd failed ({log['warning']}); use the numba backend")
    return plan[:-1, :-1] * supply.sum()
