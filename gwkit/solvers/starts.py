"""Feasible plans to descend from."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, issparse

from gwkit.errors import InputError, OptionError
from gwkit.interfaces import Backend
from gwkit.numerics.arrays import ROUNDING, Floats, as_floats, require_finite
from gwkit.problems.plans import Plan, ProductPlan, sparse
from gwkit.problems.problem import MASS_ROUNDING, Polytope, Problem, SoftMarginals
from gwkit.runtime.memory import require_memory
from gwkit.solvers.sinkhorn import Sinkhorn

_FLIPS = np.array([np.diag(signs) for signs in itertools.product((1.0, -1.0), repeat=3)])
_FLAT_TURNS = np.concatenate([_FLIPS[::2], _FLIPS[::2, [1, 0, 2]]])


def product(problem: Problem, backend: Backend) -> Plan:
    """p q^T, scaled to the largest mass that may move."""
    x, y = problem.x, problem.y
    return ProductPlan(x.weights * (hard_plans(problem).largest_mass / x.mass), y.weights / y.mass)


def partial_transport(problem: Problem, backend: Backend) -> Plan:
    """The paper's POT start: transport between the coordinates, for shapes that are roughly aligned."""
    from scipy.spatial.distance import cdist

    x, y = problem.x.points, problem.y.points
    if x is None or y is None or x.shape[1] != y.shape[1]:
        raise OptionError("init 'pot' needs two spaces from Space.from_points in one dimension; try 'flb-pot'")
    _require_matrices(problem, 3)
    return _transported(problem, backend, cdist(x, y) ** (problem.loss.exponent or 2))


def lower_bound_transport(problem: Problem, backend: Backend) -> Plan:
    """FLB-POT: transport between points of like eccentricity."""
    _require_matrices(problem, 3)
    return _transported(problem, backend, eccentricity_cost(problem))


def lower_bound_unbalanced(problem: Problem, backend: Backend) -> Plan:
    """FLB-UOT: as FLB-POT, by entropic unbalanced transport."""
    _require_matrices(problem, 15)
    cost = eccentricity_cost(problem)
    unit, backend = float(cost.mean()) or 1.0, backend.for_problem(problem)
    sinkhorn = Sinkhorn(backend, problem.x.weights, problem.y.weights, SoftMarginals(unit), 0.01 * unit)
    with backend.guard(problem):
        shape = backend.to_host(sinkhorn(backend.to_device(cost), 1e-4))
    return made_feasible(problem, backend, shape * hard_plans(problem).largest_mass)


def between_copies(problem: Problem) -> csr_array | None:
    """The plan that sorts by eccentricity, if the spaces have the same ones. A search on samples would blur that."""
    x, y, plans = problem.x, problem.y, hard_plans(problem)
    rows, columns = np.argsort(x.eccentricity), np.argsort(y.eccentricity)
    masses = np.minimum(plans.row_caps[rows], plans.column_caps[columns]) if len(x) == len(y) else np.zeros(1)
    if masses.sum() < plans.largest_mass * (1 - MASS_ROUNDING):
        return None
    if not np.allclose(x.eccentricity[rows], y.eccentricity[columns], ROUNDING, 0):
        return None
    return csr_array((masses * min(plans.largest_mass / masses.sum(), 1), (rows, columns)))


def axis_costs(problem: Problem) -> Floats:
    """Eight costs, each the squared distance between the spaces with their principal axes laid together one way."""
    x, y = problem.x.axes, problem.y.axes
    turns = _FLIPS if x[:, 2].any() and y[:, 2].any() else _FLAT_TURNS
    return np.maximum(np.add.outer((x * x).sum(1), (y * y).sum(1)) - 2 * x @ turns @ y.T, 0)


def along_axes(problem: Problem, backend: Backend) -> list[Plan]:
    plans = hard_plans(problem)
    backend = backend.for_problem(problem)
    transport = backend.transport(Polytope(plans.row_caps, plans.column_caps, plans.largest_mass))
    return [transport(backend.to_device(cost)) for cost in axis_costs(problem)]


NAMED: dict[str, Callable[[Problem, Backend], Plan]] = {
    "product": product,
    "pot": partial_transport,
    "flb-pot": lower_bound_transport,
    "flb-uot": lower_bound_unbalanced,
}


def as_plan(given: Any, shape: tuple[int, int], name: str = "init") -> csr_array:
    """A caller's plan, dense or sparse, once checked."""
    matrix = given if issparse(given) else as_floats(given, name)
    if matrix.shape != shape:
        raise InputError(f"{name} has shape {matrix.shape}; give a plan of shape {shape}")
    plan = csr_array(matrix, dtype=np.float64, copy=True)
    require_finite(plan.data, f"{name}'s entry ", non_negative=True)
    return plan


def made_feasible(problem: Problem, backend: Backend, guess: Plan) -> Plan:
    """`guess` if it is feasible. Otherwise what fits of it, topped up where the gradient is lowest."""
    plan = sparse(guess)
    if isinstance(problem.objective.plans, SoftMarginals):
        return plan if plan.sum() > 0 else product(problem, backend)
    polytope = problem.polytope
    plan = diags_array(_shrinking(plan.sum(1), polytope.row_caps)) @ plan
    plan = csr_array(plan @ diags_array(_shrinking(plan.sum(0), polytope.column_caps)))
    if polytope.mass is None:
        return plan
    missing = polytope.mass - plan.sum()
    if missing <= MASS_ROUNDING * polytope.mass:
        return plan * (polytope.mass / plan.sum())
    row_room = np.maximum(polytope.row_caps - plan.sum(1), 0)
    column_room = np.maximum(polytope.column_caps - plan.sum(0), 0)
    room = Polytope(row_room, column_room, min(missing, row_room.sum(), column_room.sum()))
    backend = backend.for_problem(problem)
    with backend.guard(problem):
        return plan + backend.transport(room)(backend.gradient(problem)(plan))


def hard_plans(problem: Problem) -> Polytope:
    """The problem's polytope or, for soft marginals, the plans that stay within the weights."""
    plans = problem.objective.plans
    return plans if isinstance(plans, Polytope) else Polytope(problem.x.weights, problem.y.weights)


def _require_matrices(problem: Problem, count: int) -> None:
    """A backend can descend on low-rank costs without any n x m matrix, so its own check does not cover these."""
    n, m = len(problem.x), len(problem.y)
    require_memory(8 * count * n * m, max(n, m), "a start other than 'product' for a problem")


def _shrinking(sums: Floats, caps: Floats) -> Floats:
    return np.divide(caps, sums, out=np.ones_like(caps), where=sums > caps)


def eccentricity_cost(problem: Problem) -> Floats:
    """Eccentricities are averaged over their space, so that a lighter space still compares."""
    x, y = problem.x, problem.y
    return np.subtract.outer(np.sqrt(x.eccentricity / x.mass), np.sqrt(y.eccentricity / y.mass)) ** 2


def _transported(problem: Problem, backend: Backend, cost: Floats) -> Plan:
    """Optimal transport of `cost`. Where mass is free, each unit left behind on either side costs lam."""
    plans, lam = hard_plans(problem), problem.objective.mass_penalty
    if plans.mass is None and lam > 0:
        plan = backend.cheapest_plan(plans, cost - min(2 * lam, 2 * cost.max() or 1.0))
        if plan.nnz:
            return plan
    full = Polytope(plans.row_caps, plans.column_caps, plans.largest_mass)
    return backend.cheapest_plan(full, cost)
