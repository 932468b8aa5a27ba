"""The linear step as a linear programme for SciPy's HiGHS. All other arithmetic is gwkit's NumPy default."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, kron, vstack

from gwkit import GwkitError
from gwkit.interfaces import Backend, Floats, Parameter, Polytope, Transport

_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class HighsBackend(Backend):
    """SciPy's HiGHS: a general solver, for up to about a hundred points."""

    parameters = (Parameter("presolve", "let HiGHS simplify each programme first", kind=bool, default=False),)

    def transport(self, polytope: Polytope) -> Transport:
        n, m = len(polytope.row_caps), len(polytope.column_caps)
        sums = vstack([kron(eye_array(n), np.ones((1, m))), kron(np.ones((1, n)), eye_array(m))], format="csr")
        return partial(self._best_vertex, polytope.tightened(), sums)

    def _best_vertex(self, polytope: Polytope, sums: Any, cost: Floats) -> csr_array:
        # HiGHS's tolerances are absolute, so it gets a mass of 1 and costs of at most 1.
        unit = polytope.largest_mass or 1.0
        caps = np.concatenate([polytope.row_caps, polytope.column_caps]) / unit
        total = (None, None) if polytope.mass is None else (np.ones((1, cost.size)), [polytope.mass / unit])
        options = _TOLERANCES | {"presolve": self.settings["presolve"]}
        result = linprog(cost.ravel() / (abs(cost).max() or 1.0), sums, caps, *total, options=options)
        if not result.success:
            raise GwkitError(f"HiGHS failed ({result.message}); use another backend")
        return csr_array(unit * np.maximum(result.x, 0).reshape(cost.shape))
