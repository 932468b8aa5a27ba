"""`gwkit.solve`: a discrepancy between two spaces, in the caller's own numbers."""

import warnings
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.errors import GwkitWarning, InputError, OptionError, TooLargeError
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import Floats, as_count, as_floats, as_number, require_finite
from gwkit.problems.plans import Plan, entries
from gwkit.problems.problem import MASS_ROUNDING, Problem
from gwkit.results import Solution
from gwkit.runtime.progress import Listener, listening
from gwkit.solvers import starts
from gwkit.solvers.auto import best_of_few
from gwkit.solvers.descent import descend, is_tiny
from gwkit.solvers.levels import by_levels, is_large, is_thin
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.solvers.support import MOST_SEEDS, as_support, minimise_on_support
from gwkit.solvers.truncation import TruncatingBackend, all_pairs
from gwkit.space import Space

_NEVER_THREADED = 60  # points a side; BLAS uses one thread by itself, and telling it so would take as long as the solve
_WORTH_THREADS = 200_000  # entries of the plan; below this BLAS's threads only wait for each other


def solve(
    x: Space,
    y: Space,
    method: str = "pgw",
    *,
    init: Any = "auto",
    backend: str = "numba",
    solver: str | None = None,
    loss: str | float = "square",
    support: ArrayLike | None = None,
    truncate: float | None = None,
    feature_cost: ArrayLike | None = None,
    alpha: float = 0.5,
    tolerance: float = Stopping.tolerance,
    max_iterations: int = Stopping.max_iterations,
    progress: Listener | None = None,
    **parameters: Any,
) -> Solution:
    """Minimise a discrepancy between two spaces. Nothing is rescaled.

    Args:
        method: "gw", "pgw", "mpgw", "ugw" or a plugin's name.
        init: "auto", "search", "product", "pot", "flb-pot", "flb-uot", or an (n, m) plan.
        backend: "numba", "pot" or a plugin's name.
        solver: a plugin's name, to run its algorithm in place of gwkit's own.
        loss: "square", "kl", or the exponent p >= 1 of `|a - b|^p`.
        support: (k, 2) pairs of a point of x and a point of y. Only they get mass, and no n x m matrix is built.
        truncate: no loss counts for more than this.
        feature_cost: (n, m) costs between the points' features, or one for each pair of a support. The value becomes
            alpha * discrepancy + (1 - alpha) * sum(feature_cost * plan).
        tolerance: stop when the Frank-Wolfe gap is below this share of the distortion.
        progress: called with a stage's name, the steps done and the steps in all, as `print` can be.
        parameters: the method's own, such as lam, mass, rho and eps; `gwkit plugins` lists them.

    Returns:
        A `Solution`: the `value` of a local minimum, and its sparse `plan`.

    Examples:
        >>> x = gwkit.Space.from_points([[0, 0], [1, 0], [0, 4]])
        >>> y = gwkit.Space.from_points([[9, 5], [5, 5], [5, 6]])  # the same triangle, turned and reordered
        >>> solution = gwkit.solve(x, y, "pgw", lam=1.0)
        >>> round(solution.value, 6), solution.plan.toarray().argmax(1).tolist()
        (0.0, [1, 2, 0])
    """
    for name, space in ("x", x), ("y", y):
        if not isinstance(space, Space):
            remedy = "give a shape to gwkit.metric_space, a matrix to gwkit.Space or coordinates to Space.from_points"
            raise InputError(f"{name} is a {type(space).__name__}, not a Space; {remedy}")
    chosen = Method.named(method, backend, loss, parameters, solver=solver)
    if solver is not None and support is not None:
        raise OptionError(f"solver {solver!r} takes no support; leave one of them out")
    stopping = Stopping(as_number(tolerance, "tolerance", at_least=0), as_count(max_iterations, "max_iterations"))
    alpha = as_number(alpha, "alpha", above=0, at_most=1)
    if truncate is not None:
        capped = replace(chosen.loss, cap=as_number(truncate, "truncate", above=0))
        chosen = replace(chosen, loss=capped, backend=TruncatingBackend(chosen.backend))
    if not isinstance(init, str):
        init = starts.as_plan(init, (len(x), len(y)))
    features = None if feature_cost is None else as_floats(feature_cost, "feature_cost")
    if support is None:
        with listening(progress) if progress else nullcontext():
            solution = _on_all_pairs(x, y, chosen, features, (1 - alpha) / alpha, init, stopping)
    else:
        solution = _on_support(x, y, chosen, support, features, (1 - alpha) / alpha, init, stopping)
    _warn_if_degenerate(x, y, solution, features is not None)
    if features is None:
        return solution
    history = tuple(alpha * value for value in solution.history)
    return replace(solution, value=alpha * solution.value, distortion=alpha * solution.distortion, history=history)


def _warn_if_degenerate(x: Space, y: Space, solution: Solution, fused: bool) -> None:
    for name, space in ("x", x), ("y", y):
        if len(space) > 1 and not space.cost_bound and not fused:
            message = f"all points of {name} coincide, so it has no shape to match; check its costs"
            warnings.warn(message, GwkitWarning, stacklevel=3)
    if solution.mass <= MASS_ROUNDING * min(x.mass, y.mass):
        remedy = "raise lam or rho" + (", or scale feature_cost down" if fused else "")
        message = f"the plan is empty, as moving any mass costs more than leaving it; {remedy}"
        warnings.warn(message, GwkitWarning, stacklevel=3)


def _on_all_pairs(
    x: Space, y: Space, method: Method, features: Floats | None, weight: float, init: Any, stopping: Stopping
) -> Solution:
    shape = len(x), len(y)
    linear = None if features is None else _checked_features(features, shape) * weight
    if x.weights.all() and y.weights.all():
        return _minimised(x, y, method, linear, init, stopping)
    # Points with no mass play no part, and would put log(0) into the entropic loop.
    rows, columns = np.flatnonzero(x.weights), np.flatnonzero(y.weights)
    linear = None if linear is None else linear[np.ix_(rows, columns)]
    start = init if isinstance(init, str) else init[rows][:, columns]
    solution = _minimised(x.take(rows), y.take(columns), method, linear, start, stopping)
    sources, targets, masses = entries(solution.plan)
    return replace(solution, plan=csr_array((masses, (rows[sources], columns[targets])), shape))


def _minimised(x: Space, y: Space, method: Method, linear: Floats | None, init: Any, stopping: Stopping) -> Solution:
    problem = method.unchecked_problem(x, y, linear)
    try:
        if not _goes_by_levels(problem, method, init):
            method.backend.require_room(problem)
    except TooLargeError as error:
        other = "gw, pgw and mpgw between metrics have no such limit with the default start and loss"
        raise TooLargeError(str(error).replace("; use at most", f"; {other}; otherwise use at most")) from None
    if max(len(x), len(y)) <= _NEVER_THREADED:
        return minimise(problem, method, init, stopping)
    with threads.single_blas() if len(x) * len(y) < _WORTH_THREADS else threads.limited(None):
        return minimise(problem, method, init, stopping)


def _goes_by_levels(problem: Problem, method: Method, init: str | csr_array) -> bool:
    """The thorough search keeps to the true costs for as long as they fit."""
    if method.solver or not isinstance(init, str) or init not in ("auto", "search") or not is_large(problem):
        return False
    if init == "search" and not (is_thin(problem.x) and is_thin(problem.y)):
        with suppress(TooLargeError):
            method.backend.require_room(problem)
            return False
    return True


def _on_support(
    x: Space, y: Space, method: Method, support: ArrayLike, features: Floats | None, weight: float, init: Any,
    stopping: Stopping,
) -> Solution:  # fmt: skip
    given, linear = as_support(support, (len(x), len(y))), None
    pairs, first = np.unique(given, axis=0, return_index=True)
    if features is not None and features.shape == (len(given),):
        require_finite(features, "feature_cost")
        linear = features[None, first] * weight
    elif features is not None:
        linear = _checked_features(features, (len(x), len(y)))[None, pairs[:, 0], pairs[:, 1]] * weight
    with threads.single_blas():
        problem = method.unchecked_problem(x, y, linear)
        return minimise_on_support(problem, pairs, method.backend, method.name, init, stopping)


def minimise(problem: Problem, method: Method, init: str | csr_array, stopping: Stopping) -> Solution:
    backend = method.backend
    if (start := _given_start(problem, backend, init)) is not None and method.solver is None:
        return descend(problem, backend, start, stopping)
    if method.solver is not None:
        return method.solver.minimise(problem, backend, start, stopping)
    if init == "auto" and (is_tiny(problem) or not problem.has_frank_wolfe_form):
        solution = best_of_few(problem, backend, stopping)
    else:
        from gwkit.solvers.search import best_of_many  # loads the compiler, which the pot backend does without

        search = partial(best_of_many, backend=backend, stopping=stopping, thorough=init == "search")
        is_by_levels = _goes_by_levels(problem, method, init)
        solution = by_levels(problem, backend, stopping, search) if is_by_levels else search(problem)
    if problem.loss.cap == np.inf or not problem.has_frank_wolfe_form or len(problem.x) * len(problem.y) > MOST_SEEDS:
        return solution
    # A capped loss is flat around a diffuse plan, so seeds do better.
    flat = replace(problem, linear=None if problem.linear is None else problem.linear.reshape(1, -1))
    seeded = minimise_on_support(flat, all_pairs(problem), backend, method.name, "auto", stopping)
    return min(solution, seeded, key=lambda each: each.value)


def _given_start(problem: Problem, backend: Backend, init: str | csr_array) -> Plan | None:
    """None if the start is left to a search."""
    if not isinstance(init, str):
        return starts.made_feasible(problem, backend, init)
    if init not in ("auto", "search", *starts.NAMED):
        raise OptionError(
            f"init {init!r} is unknown; give a plan or choose from auto, search, {', '.join(starts.NAMED)}"
        )
    return starts.NAMED[init](problem, backend) if init in starts.NAMED else None


def _checked_features(matrix: Floats, shape: tuple[int, int]) -> Floats:
    if matrix.shape != shape:
        raise InputError(f"feature_cost has shape {matrix.shape}; give {shape}, a row for each point of x")
    require_finite(matrix, "feature_cost")
    return matrix
