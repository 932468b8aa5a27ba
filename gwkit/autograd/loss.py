"""`gwkit.autograd.discrepancy`: `solve` on the way forward, and the envelope theorem on the way back."""

from functools import reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gwkit.autograd.lagrangian import Inputs, lagrangian
from gwkit.errors import OptionError
from gwkit.numerics.arrays import Floats, as_floats
from gwkit.problems.problem import Objective, SoftMarginals
from gwkit.solvers.api import solve
from gwkit.solvers.method import Method
from gwkit.space import Space

_METHODS = "gw", "pgw", "mpgw", "ugw"
_OF_THE_SOLVER = "init", "backend", "loss", "alpha", "tolerance", "max_iterations", "progress"
_ROUNDING = 1e-4  # relative: how far weights that should balance, or costs that should be 0, may be off
_DOUBLE_TOLERANCE = 1e-12  # a gradient's error is about the root of the value's


def discrepancy(cost_x: Any, cost_y: Any, p: Any = None, q: Any = None, method: str = "pgw", **options: Any) -> Tensor:
    """The value of `gwkit.solve`, as a scalar tensor on the device and of the type of its inputs.

    It is differentiable, once, in both costs, both weights and `feature_cost`. Defaults such as `lam` follow the costs,
    and the gradient includes that. The solver itself runs in double precision, on its backend.

    Args:
        cost_x: (n, n) costs.
        cost_y: (m, m) costs.
        p: the first one's weights; by default equal, with a total of 1.
        q: the second one's.
        options: those of `solve`, except `support` and `truncate`; and `eps` only for "ugw".

    Returns:
        A tensor with no dimensions.

    Examples:
        >>> import torch
        >>> points, target = torch.rand(20, 2, requires_grad=True), torch.rand(30, 3)
        >>> costs = torch.cdist(points, points), torch.cdist(target, target)
        >>> gwkit.autograd.discrepancy(*costs, lam=0.1).backward()
        >>> points.grad.shape
        torch.Size([20, 2])
    """
    if method not in _METHODS:
        raise OptionError(f"method {method!r} has no gradient; choose from {', '.join(_METHODS)}")
    given = cost_x, cost_y, p, q, options.pop("feature_cost", None)
    for name, value in options.items():
        if (name in ("support", "truncate") and value is not None) or (name == "eps" and value and method != "ugw"):
            raise OptionError(f"{method} has no gradient with {name}; leave it out")
        if isinstance(value, Tensor) and value.requires_grad:
            raise OptionError(f"there is no gradient in {name}; give it as a number")
    return _Discrepancy.apply(method, options, torch.is_grad_enabled(), *given)


class _Discrepancy(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, method: str, options: dict[str, Any], recording: bool, *given: Any) -> Tensor:
        tensors = [each for each in given if isinstance(each, Tensor)]
        types = [each.dtype for each in tensors if each.is_floating_point()] or [torch.get_default_dtype()]
        dtype, needed = reduce(torch.promote_types, types), context.needs_input_grad[3:]
        options = {"tolerance": _DOUBLE_TOLERANCE} | options if dtype == torch.float64 else options
        named = zip(given, Inputs._fields, strict=True)
        arrays = [None if each is None else as_floats(each, name) for each, name in named]
        value, gradients = _solved(arrays, method, options, [recording and each for each in needed])
        context.gradients = [
            None if each is None else each.to(like.device, like.dtype)
            for each, like in zip(gradients, given, strict=True)
        ]
        return torch.tensor(value, dtype=dtype, device=tensors[0].device if tensors else None)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, outer: Tensor) -> "tuple[Tensor | None, ...]":
        return None, None, None, *(None if each is None else outer.to(each) * each for each in context.gradients)


def _solved(arrays: list[Any], name: str, options: dict[str, Any], needed: list[bool]) -> tuple[float, list[Any]]:
    """The value, and its gradient in each of the arrays for which that is needed."""
    cost_x, cost_y, p, q, features = arrays
    parameters = {key: value for key, value in options.items() if key not in _OF_THE_SOLVER}
    method = Method.named(name, options.get("backend", "numba"), options.get("loss", "square"), parameters)
    x, y = Space(np.abs(cost_x), p), Space(np.abs(cost_y), q)
    p, q = x.weights, y.weights
    if method.discrepancy.balanced and abs(x.mass - y.mass) <= _ROUNDING * x.mass:
        y = Space(y.cost, q * (x.mass / y.mass))
    prices = _prices(method.unchecked_problem(x, y).objective)  # before any cost is shifted
    shift = _shift(cost_x, cost_y) if method.loss.exponent else 0.0
    x, y = Space(cost_x + shift, x.weights), Space(cost_y + shift, y.weights)
    solution = solve(x, y, name, feature_cost=features, **options | prices)
    if not any(needed):
        return solution.value, [None] * len(needed)
    alpha = 1.0 if features is None else float(options.get("alpha", 0.5))
    problem = method.unchecked_problem(x, y, None if features is None else features * (1 - alpha) / alpha, prices)
    filled = zip((cost_x, cost_y, p, q, np.zeros(1) if features is None else features), needed, strict=True)
    with torch.enable_grad():
        inputs = Inputs(*(torch.tensor(each, requires_grad=wanted) for each, wanted in filled))
        lagrangian(inputs, problem, method, solution.plan, alpha).backward()
    return solution.value, [each.grad for each in inputs]


def _prices(objective: Objective) -> dict[str, Any]:
    if isinstance(objective.plans, SoftMarginals):
        return {"rho": objective.plans.rho, "eps": objective.eps}
    return {"lam": objective.mass_penalty} if objective.mass_penalty else {}


def _shift(*costs: Floats) -> float:
    """Rounding, or a test by finite differences, takes a diagonal below 0. The loss only sees differences."""
    least, most = min(each.min() for each in costs), max(each.max() for each in costs)
    return float(-least) if -_ROUNDING * most <= least < 0 else 0.0
