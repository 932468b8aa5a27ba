"""`gwkit.solve`: a discrepancy between two spaces, in the caller's own numbers."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.arrays import Floats, as_count, as_floats, as_number, require_finite
from gwkit.errors import InputError, OptionError
from gwkit.plans import entries
from gwkit.problem import Problem
from gwkit.results import Solution
from gwkit.solvers import starts
from gwkit.solvers.auto import best_of_few
from gwkit.solvers.descent import descend
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

_WORTH_THREADS = 200_000  # entries of the plan; below this BLAS's threads only wait for each other


def solve(
    x: Space,
    y: Space,
    method: str = "pgw",
    *,
    init: Any = "auto",
    backend: str = "numba",
    loss: str | float = "square",
    feature_cost: ArrayLike | None = None,
    alpha: float = 0.5,
    tolerance: float = Stopping.tolerance,
    max_iterations: int = Stopping.max_iterations,
    **parameters: Any,
) -> Solution:
    """Minimise a discrepancy between two spaces. Nothing is rescaled.

    Args:
        method: "gw", "pgw", "mpgw", "ugw" or a plugin's name.
        init: "auto", "search", "product", "pot", "flb-pot", "flb-uot", or an (n, m) plan.
        backend: "numba", "pot" or a plugin's name.
        loss: "square", "kl", or the exponent p >= 1 of |a - b|^p.
        feature_cost: (n, m) costs between the points' features. The value becomes
            alpha * discrepancy + (1 - alpha) * sum(feature_cost * plan).
        tolerance: stop when the Frank-Wolfe gap is below this share of the distortion.
        parameters: the method's own, such as lam, mass, rho and eps; `gwkit plugins` lists them.
    """
    for name, space in ("x", x), ("y", y):
        if not isinstance(space, Space):
            raise InputError(f"{name} is a {type(space).__name__}; wrap it in gwkit.Space or Space.from_points")
    chosen = Method.named(method, backend, loss, parameters)
    stopping = Stopping(as_number(tolerance, "tolerance", at_least=0), as_count(max_iterations, "max_iterations"))
    alpha = as_number(alpha, "alpha", above=0, at_most=1)
    shape = len(x), len(y)

    # Points with no mass play no part, and would put log(0) into the entropic loop.
    rows, columns = np.flatnonzero(x.weights), np.flatnonzero(y.weights)
    x, y = (space if len(kept) == len(space) else space.take(kept) for space, kept in ((x, rows), (y, columns)))
    linear = None
    if feature_cost is not None:
        linear = _checked_features(feature_cost, shape)[np.ix_(rows, columns)] * ((1 - alpha) / alpha)
    if not isinstance(init, str):
        init = starts.as_plan(init, shape)[rows][:, columns]

    with threads.single_blas() if len(x) * len(y) < _WORTH_THREADS else nullcontext():
        solution = minimise(chosen.problem(x, y, linear), chosen, init, stopping)
    if solution.plan.shape != shape:
        sources, targets, masses = entries(solution.plan)
        solution = replace(solution, plan=csr_array((masses, (rows[sources], columns[targets])), shape))
    if linear is None:
        return solution
    history = tuple(alpha * value for value in solution.history)
    return replace(solution, value=alpha * solution.value, distortion=alpha * solution.distortion, history=history)


def minimise(problem: Problem, method: Method, init: str | csr_array, stopping: Stopping) -> Solution:
    backend = method.backend
    if not isinstance(init, str):
        return descend(problem, backend, starts.made_feasible(problem, backend, init), stopping)
    if init == "auto":
        return best_of_few(problem, backend, stopping)
    if init == "search":
        from gwkit.solvers.search import best_of_many  # loads the compiler, which the pot backend does without

        return best_of_many(problem, method.problem, backend, stopping)
    if init not in starts.NAMED:
        raise OptionError(
            f"init {init!r} is unknown; give a plan or choose from auto, search, {', '.join(starts.NAMED)}"
        )
    return descend(problem, backend, starts.NAMED[init](problem, backend), stopping)


def _checked_features(feature_cost: ArrayLike, shape: tuple[int, int]) -> Floats:
    matrix = as_floats(feature_cost, "feature_cost")
    if matrix.shape != shape:
        raise InputError(f"feature_cost has shape {matrix.shape}; give {shape}, a row for each point of x")
    require_finite(matrix, "feature_cost")
    return matrix
