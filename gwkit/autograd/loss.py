"""`gwkit.autograd.discrepancy`: `solve` on the way forward, and the envelope theorem on the way back."""

from functools import reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gwkit import threads
from gwkit.autograd.envelope import Precision, value_and_gradients
from gwkit.autograd.lagrangian import Inputs
from gwkit.errors import GwkitError, InputError, OptionError
from gwkit.numerics.arrays import Floats, as_floats

_METHODS = "gw", "pgw", "mpgw", "ugw"
_AXES = 2, 2, 1, 1, 2, 2  # of each input and of a first plan, without a batch's


def discrepancy(cost_x: Any, cost_y: Any, p: Any = None, q: Any = None, method: str = "pgw", **options: Any) -> Tensor:
    """The value of `gwkit.solve`, as a tensor on the device of its inputs, in their type but at least float32.

    It is differentiable, once, in both costs, both weights and `feature_cost`. Defaults such as `lam` follow the costs,
    and the gradient includes that. The solver itself runs in double precision, on its backend.

    Leading axes make a batch, and broadcast. Pad the smaller problems of a batch with weights of 0.

    Args:
        cost_x: (..., n, n) costs.
        cost_y: (..., m, m) costs.
        p: (..., n) the first one's weights; by default equal, with a total of 1.
        q: (..., m) the second one's.
        options: those of `solve`, except `support` and `truncate`; and `eps` only for "ugw".

    Returns:
        A tensor with the batch's axes, or with none.

    Examples:
        >>> import torch
        >>> points, target = torch.rand(4, 20, 2, requires_grad=True), torch.rand(30, 3)
        >>> values = gwkit.autograd.discrepancy(torch.cdist(points, points), torch.cdist(target, target), lam=0.1)
        >>> values.mean().backward()
        >>> values.shape, points.grad.shape
        (torch.Size([4]), torch.Size([4, 20, 2]))
    """
    if method not in _METHODS:
        raise OptionError(f"method {method!r} has no gradient; choose from {', '.join(_METHODS)}")
    given = cost_x, cost_y, p, q, options.pop("feature_cost", None)
    for name, value in options.items():
        if (name in ("support", "truncate") and value is not None) or (name == "eps" and value and method != "ugw"):
            raise OptionError(f"{method} has no gradient with {name}; leave it out")
        if isinstance(value, Tensor) and value.requires_grad:
            raise OptionError(f"there is no gradient in {name}; give it as a number")
    # The solver is no graph of tensors. Saying so loads the compiler, which takes seconds and changes the environment.
    solved = torch.compiler.disable(_applied) if torch.compiler.is_compiling() else _applied
    return solved(method, options, *given)


def _applied(method: str, options: dict[str, Any], *given: Any) -> Tensor:
    return _Discrepancy.apply(method, options, torch.is_grad_enabled(), *given)


class _Discrepancy(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, method: str, options: dict[str, Any], recording: bool, *given: Any) -> Tensor:
        tensors = [each for each in given if isinstance(each, Tensor)]
        types = [each.dtype for each in tensors if each.is_floating_point()] or [torch.get_default_dtype()]
        # In half precision a scaled loss overflows, and a gradient that has yet to be scaled rounds to 0.
        dtype = reduce(torch.promote_types, types, torch.float32)
        precision = Precision(dtype == torch.float64, max(torch.finfo(each).eps for each in types))
        needed = [recording and each for each in context.needs_input_grad[3:]]
        values, gradients = _solved_batch(given, method, options, precision, needed)
        context.gradients = [
            None if each is None else torch.from_numpy(each).to(like.device, dtype)
            for each, like in zip(gradients, given, strict=True)
        ]
        context.save_for_backward(*(each if wanted else None for each, wanted in zip(given, needed, strict=True)))
        return torch.tensor(values, dtype=dtype, device=tensors[0].device if tensors else None)

    @staticmethod
    def backward(context: Any, outer: Tensor) -> "tuple[Tensor | None, ...]":
        inputs = [each for each in context.saved_tensors if each is not None]

        def chained(gradient: Tensor, like: Tensor) -> Tensor:
            scales = outer.to(gradient.device).reshape(outer.shape + (1,) * (gradient.ndim - outer.ndim))
            return (scales * _Final.apply(gradient, *inputs)).sum_to_size(like.shape).to(like.dtype)

        pairs = zip(context.gradients, context.saved_tensors, strict=True)
        return None, None, None, *(None if gradient is None else chained(gradient, like) for gradient, like in pairs)


class _Final(torch.autograd.Function):
    """Ties a gradient to the inputs that it depends on, so that no second derivative can take it for a constant."""

    @staticmethod
    def forward(context: Any, gradient: Tensor, *inputs: Tensor) -> Tensor:
        return gradient.view_as(gradient)

    @staticmethod
    def backward(context: Any, outer: Tensor) -> None:
        raise GwkitError(
            "gwkit.autograd.discrepancy has no second derivative, which would need that of its plan; "
            "take finite differences of its gradient"
        )


def _solved_batch(
    given: tuple[Any, ...], method: str, options: dict[str, Any], precision: Precision, needed: list[bool]
) -> tuple[Floats, list[Floats | None]]:
    """The values, and the gradients that are needed, all with the batch's axes first. Problems run side by side."""
    init = options.get("init", "auto")
    named = zip((*given, None if isinstance(init, str) else init), (*Inputs._fields, "init"), strict=True)
    arrays = [None if each is None else as_floats(each, name) for each, name in named]
    leading = [() if each is None else each.shape[:-axes] for each, axes in zip(arrays, _AXES, strict=True)]
    try:
        batch = np.broadcast_shapes(*leading)
    except ValueError:
        sizes = " and ".join(map(str, sorted(set(leading) - {()})))
        raise InputError(f"the inputs have batches of shape {sizes}; give all the same one, or none") from None
    if 0 in batch:
        raise InputError("the batch is empty; give at least one problem")
    arrays = [
        None if each is None else np.broadcast_to(each, batch + each.shape[len(own) :])
        for each, own in zip(arrays, leading, strict=True)
    ]

    def solved(index: tuple[int, ...]) -> tuple[float, list[Floats | None]]:
        *inputs, start = (None if each is None else each[index].copy() for each in arrays)
        try:
            return value_and_gradients(
                inputs, method, options | {"init": init if start is None else start}, precision, needed
            )
        except InputError as error:
            if not index or isinstance(error, OptionError):
                raise
            raise InputError(f"problem {list(index)} of the batch: {error}") from None

    values, gradients = zip(*threads.spread(solved, np.ndindex(batch)), strict=True)
    return np.reshape(values, batch), [
        None if each[0] is None else np.reshape(each, batch + each[0].shape) for each in zip(*gradients, strict=True)
    ]
