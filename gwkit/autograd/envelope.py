"""The value of one problem, and its gradient by the envelope theorem."""

from typing import Any, NamedTuple

import numpy as np
import torch

from gwkit.autograd.lagrangian import Inputs, lagrangian
from gwkit.numerics.arrays import Floats
from gwkit.solvers.api import solve
from gwkit.solvers.method import Method
from gwkit.space import Space

_OF_SOLVE = "init", "backend", "solver", "loss", "alpha", "tolerance", "max_iterations", "progress"
_ROUNDING = 1e-4  # relative: the least by which weights that should balance, or costs that should be 0, may be off
_ROUNDINGS = 4  # units in the last place that normalising two sets of weights can add up to
_DOUBLE_TOLERANCE = 1e-12  # a gradient's error is about the root of the value's


class Precision(NamedTuple):
    """Whether the result is in double precision, and the machine epsilon of the coarsest input."""

    is_double: bool
    eps: float


def value_and_gradients(
    arrays: list[Any], name: str, options: dict[str, Any], precision: Precision, needed: list[bool]
) -> tuple[float, list[Floats | None]]:
    """The value, and its gradient in each of the arrays for which that is needed."""
    cost_x, cost_y, p, q, features = arrays
    options = {"tolerance": _DOUBLE_TOLERANCE} | options if precision.is_double else options
    rounding = max(_ROUNDING, _ROUNDINGS * precision.eps)
    parameters = {key: value for key, value in options.items() if key not in _OF_SOLVE}
    method = Method.named(
        name, options.get("backend", "numba"), options.get("loss", "square"), parameters, solver=options.get("solver")
    )
    x, y = Space(np.abs(cost_x), p), Space(np.abs(cost_y), q)
    p, q = x.weights, y.weights
    if method.discrepancy.balanced and abs(x.mass - y.mass) <= rounding * x.mass:
        y = Space(y.cost, q * (x.mass / y.mass))
    if "mass" in method.given and min(x.mass, y.mass) < method.given["mass"] <= (1 + rounding) * min(x.mass, y.mass):
        method.given["mass"] = options["mass"] = min(x.mass, y.mass)
    prices: dict[str, Any] = method.unchecked_problem(x, y).objective.prices  # before any cost is shifted
    shift = _shift(rounding, cost_x, cost_y) if method.loss.exponent else 0.0
    x, y = Space(cost_x + shift, x.weights), Space(cost_y + shift, y.weights)
    solution = solve(x, y, name, feature_cost=features, **options | prices)
    if not any(needed):
        return solution.value, [None] * len(needed)
    alpha = 1.0 if features is None else float(options.get("alpha", 0.5))
    problem = method.unchecked_problem(x, y, None if features is None else features * (1 - alpha) / alpha, prices)
    filled = zip((cost_x, cost_y, p, q, np.zeros(1) if features is None else features), needed, strict=True)
    with torch.enable_grad(), torch.device("cpu"):
        inputs = Inputs(*(torch.tensor(each, requires_grad=wanted) for each, wanted in filled))
        lagrangian(inputs, problem, method, solution.plan, alpha).backward()
    return solution.value, [None if each.grad is None else each.grad.numpy() for each in inputs]


def _shift(rounding: float, *costs: Floats) -> float:
    """Rounding, or a test by finite differences, takes a diagonal below 0. The loss only sees differences."""
    least, most = min(each.min() for each in costs), max(each.max() for each in costs)
    return float(-least) if -rounding * most <= least < 0 else 0.0
