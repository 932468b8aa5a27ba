"""`check_discrepancy`."""

from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

import numpy as np

from gwkit import registry, threads
from gwkit.errors import OptionError
from gwkit.interfaces import Discrepancy, Hints, Objective, Polytope, Problem
from gwkit.problems.losses import SQUARE, Loss
from gwkit.problems.problem import MASS_ROUNDING
from gwkit.results import Solution
from gwkit.solvers.api import minimise
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space
from gwkit.testing import cases
from gwkit.testing.demands import checking, require
from gwkit.testing.reference import ReferenceBackend
from gwkit.testing.solutions import check_solution
from gwkit.testing.steps import check_gradient
from gwkit.testing.subjects import plugin_class

_RTOL = 1e-7


def check_discrepancy(discrepancy: str | type[Discrepancy] | Discrepancy, /, **parameters: Any) -> None:
    """Raise AssertionError, naming the fault, unless the discrepancy states problems that gwkit solves rightly.

    Args:
        discrepancy: a registered name, a class or an instance.
        parameters: its own, for spaces whose size is about 1 and whose mass is from 1 to 1.5.

    Returns:
        Nothing, if every check passes.

    Examples:
        >>> from gwkit.testing import check_discrepancy
        >>> check_discrepancy("pgw", lam=0.5)
    """
    plugin = plugin_class(discrepancy, registry.discrepancies)
    given = _checked(plugin, parameters)
    with checking(plugin.__name__), threads.single_blas():
        subject = discrepancy if isinstance(discrepancy, Discrepancy) else plugin()
        with checking("suggest"):
            suggested = subject.suggest(Hints(tolerated_loss=0.05, shared_mass=0.8, blur=0.02))
            _checked(plugin, suggested)
        for name, x, y, loss, linear in _inputs(plugin.balanced):
            with checking(name):
                _check_case(Method(plugin.__name__, subject, ReferenceBackend(), loss, given), x, y, linear, {})
        with checking("suggested parameters"):
            method = Method(plugin.__name__, subject, ReferenceBackend(), SQUARE, given)
            _check_case(method, cases.cloud(7), cases.cloud(5), None, suggested)


def _checked(plugin: type[Discrepancy], values: dict[str, Any]) -> dict[str, Any]:
    declared = {each.name: each for each in plugin.parameters}
    if unknown := sorted(values.keys() - declared.keys()):
        raise OptionError(f"{plugin.__name__} has no parameter {unknown[0]!r}; declare it in `parameters`")
    return {name: declared[name].check(value) for name, value in values.items()}


def _inputs(balanced: bool) -> Iterator[tuple[str, Space, Space, Loss, Any]]:
    yield "square loss", cases.cloud(7), cases.cloud(5), SQUARE, None
    yield "KL loss", cases.cloud(5), cases.cloud(9), Loss(None), None
    yield "asymmetric, |a - b|^1.5 loss", cases.network(7), cases.network(5), Loss(1.5), None
    yield "fused", cases.cloud(7), cases.cloud(5), SQUARE, 0.1 * np.random.default_rng(0).random((7, 5))
    yield "one point each", Space(np.zeros((1, 1))), Space(np.zeros((1, 1))), SQUARE, None
    if not balanced:
        yield "heavier source, as `balanced` is False", cases.cloud(7, 1.5), cases.cloud(5), SQUARE, None
        yield "heavier target, as `balanced` is False", cases.cloud(7), cases.cloud(5, 1.5), SQUARE, None


def _check_case(method: Method, x: Space, y: Space, linear: Any, suggested: dict[str, Any]) -> None:
    def solve() -> Solution:
        return minimise(method.problem(x, y, linear, suggested), method, "product", Stopping(1e-3, 8))

    before = _contents(x, y)
    problem = method.problem(x, y, linear, suggested)
    require(np.array_equal(_contents(x, y), before), "objective overwrote the spaces' weights or costs")
    _check_objective(problem)
    again = method.problem(x, y, linear, suggested)
    same = np.array_equal(_numbers(problem.objective), _numbers(again.objective))
    require(same, "determinism: the same spaces gave another objective")
    with checking("gradient"):
        check_gradient(method.backend, problem, _RTOL)
    check_solution(problem, solve, _RTOL)


def _contents(x: Space, y: Space) -> Any:
    return np.concatenate([x.weights, y.weights, x.cost.ravel(), y.cost.ravel()])


def _numbers(objective: Objective) -> Any:
    plans = [part for part in astuple(objective.plans) if part is not None]
    return np.hstack([*plans, objective.mass_penalty, objective.eps])


def _check_objective(problem: Problem) -> None:
    objective = problem.objective
    require(isinstance(objective, Objective), f"objective returned a {type(objective).__name__}, not an Objective")
    numbers = _numbers(objective)
    require(np.isfinite(numbers).all() and numbers.min() >= 0, "a cap, mass or penalty is negative or not finite")
    plans = objective.plans
    if not isinstance(plans, Polytope):
        return
    for side, caps, space in ("row", plans.row_caps, problem.x), ("column", plans.column_caps, problem.y):
        require(caps.shape == (len(space),), f"{side}_caps has shape {caps.shape} for {len(space)} points")
        roomy = plans.largest_mass <= caps.sum() * (1 + MASS_ROUNDING)
        require(roomy, f"feasibility: the {side} caps hold {caps.sum():.6g}, less than the mass to move")
