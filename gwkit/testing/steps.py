"""Checks of each piece that a backend hands to the loops."""

from dataclasses import replace
from types import SimpleNamespace
from typing import cast

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp

from gwkit.interfaces import Agreements, Backend, Polytope, Problem
from gwkit.numerics.arrays import Floats
from gwkit.problems.plans import dense
from gwkit.solvers import starts
from gwkit.testing import cases
from gwkit.testing.demands import checking, require, require_close, require_feasible
from gwkit.testing.reference import Tensor, cheapest_plan


def check_transport(backend: Backend, polytope: Polytope, rtol: float) -> None:
    transport, twin = backend.transport(polytope), backend.transport(polytope)
    for name, cost in cases.costs(polytope):
        with checking(name):
            given = backend.to_device(cost.copy())
            held = np.array(backend.to_host(given))
            vertex = transport(given)
            _require_cheapest(vertex, polytope, cost, rtol, np.abs(cost).max())
            require(np.array_equal(backend.to_host(given), held), "it overwrote the cost")
            same = np.array_equal(twin(given).toarray(), vertex.toarray())
            require(same, "determinism: the same costs gave another plan")


def _require_cheapest(vertex: csr_array, polytope: Polytope, cost: Floats, rtol: float, scale: float) -> None:
    require(isinstance(vertex, csr_array), f"the plan is a {type(vertex).__name__}, not a scipy.sparse.csr_array")
    plan = vertex.toarray()
    require_feasible(plan, polytope, rtol)
    least = np.vdot(cost, cheapest_plan(polytope, cost))
    require_close(np.vdot(cost, plan), least, "optimality: the plan's cost", rtol, scale * polytope.largest_mass)


def check_gradient(backend: Backend, problem: Problem, rtol: float) -> None:
    """All are computed before any is read, which exposes a result that a later call overwrites."""
    gradient, tensor, product = backend.gradient(problem), Tensor(problem), starts.product(problem, backend)
    full = dense(product) * np.random.default_rng(2).random(dense(product).shape)
    thin = full * (full > np.median(full))
    results = [
        ("a product plan", dense(product), gradient(product)),
        ("a sparse plan", thin, gradient(csr_array(thin))),
        ("a dense plan", full, gradient(backend.to_device(full.copy()))),
        ("the empty plan", 0 * full, gradient(csr_array(full.shape))),
    ]
    scale = np.abs(tensor.gradient(full)).max()
    for name, plan, found in results:
        require_close(backend.to_host(found), tensor.gradient(plan), f"the result at {name}", rtol, scale)


def check_walker(backend: Backend, problem: Problem, rtol: float) -> None:
    """Two walks share one linear step, as they do in a search."""
    tensor, polytope = Tensor(problem), problem.polytope
    transport, start = backend.transport(polytope), starts.product(problem, backend)
    for steps in (0.3, 1.0, 0.6), (0.5, 0.5):
        walker, plan = backend.walker(problem, start, transport), dense(start)
        require_close(walker.slope(start), np.vdot(tensor.gradient(plan), plan), "slope at the start", rtol)
        for step in steps:
            gradient = tensor.gradient(plan)
            scale, shift = np.abs(gradient).max(), -float(np.quantile(gradient, 0.6))
            vertex = walker.best_vertex(shift)
            with checking("best_vertex"):
                _require_cheapest(vertex, polytope, gradient + shift, rtol, scale)
            there = vertex.toarray()
            require_close(walker.slope(vertex), np.vdot(gradient, there), "slope", rtol, scale)
            require_close(walker.aim(vertex), np.vdot(tensor.gradient(there), there), "aim", rtol, scale)
            walker.advance(step)
            plan = plan + step * (there - plan)
            require_close(walker.slope(vertex), np.vdot(tensor.gradient(plan), there), "advance", rtol, scale)
        start = csr_array(plan)


def check_pair_transport(backend: Backend, polytope: Polytope, rtol: float) -> None:
    """On a third of the pairs, and those of one plan so that the mass can move."""
    random, shape = np.random.default_rng(5), (len(polytope.row_caps), len(polytope.column_caps))
    allowed = (random.random(shape) < 1 / 3) | (cheapest_plan(polytope, -random.random(shape)) > 0)
    transport = backend.pair_transport(polytope, np.argwhere(allowed))
    for name, cost in cases.costs(polytope):
        with checking(name):
            plan = np.zeros(shape)
            plan[allowed] = transport(cost[allowed])
            require_feasible(plan, polytope, rtol)
            least, scale = np.vdot(cost, cheapest_plan(polytope, cost, allowed)), np.abs(cost).max()
            require_close(
                np.vdot(cost, plan), least, "optimality: the plan's cost", rtol, scale * polytope.largest_mass
            )


def check_pair_gradient(backend: Backend, problem: Problem, rtol: float) -> None:
    random, shape = np.random.default_rng(6), (len(problem.x), len(problem.y))
    allowed = random.random(shape) < 0.6
    plan = np.maximum(random.normal(size=shape), 0) * allowed
    for name, cap in ("without a cap", np.inf), ("with a cap", 0.05):
        capped = replace(problem, loss=replace(problem.loss, cap=cap), linear=None)
        expected, found = Tensor(capped).gradient(plan), backend.pair_gradient(capped, np.argwhere(allowed))
        require_close(found(plan[allowed]), expected[allowed], f"the result {name}", rtol, np.abs(expected).max())


def check_agreement_gradient(backend: Backend, count: int, rtol: float) -> None:
    random, cap = np.random.default_rng(7), 0.3
    agreements = np.triu(np.maximum(random.uniform(-2, 1, (count, count)), 0)).astype(np.float32)
    agreements = np.maximum(agreements, agreements.T)
    gradient = backend.agreement_gradient(csr_array(agreements), cap)
    local = backend.local_gradient(cast(Agreements, SimpleNamespace(times=agreements.dot)), cap)
    for masses in np.maximum(random.normal(size=count), 0), np.ones(count), np.zeros(count):
        expected = 2 * cap * (1 - agreements.astype(np.float64)) @ masses
        require_close(gradient(masses), expected, "the result", rtol, cap * count)
        require_close(local(masses), expected, "local_gradient", rtol, cap * count)


def check_sweep(backend: Backend, shape: tuple[int, int], spread: float, rtol: float) -> None:
    """Sinkhorn sweeps a matrix and its transposed view, with potentials that both creep and jump."""
    random = np.random.default_rng(3)
    logits = spread * random.normal(size=shape)
    held = backend.to_device(logits.copy())
    for name, expected, sweep in ("rows", logits, backend.sweep(held)), ("columns", logits.T, backend.sweep(held.T)):
        potentials = np.zeros(expected.shape[1])
        for move in 0.0, 0.1, spread, 0.1:
            potentials = potentials + move * random.normal(size=len(potentials))
            found = backend.to_host(sweep(backend.to_device(potentials.copy())))
            require_close(found, logsumexp(expected + potentials, axis=1), f"the result over {name}", rtol, spread)


def check_best_solution(backend: Backend, problem: Problem, rtol: float) -> None:
    start, tensor, polytope = dense(starts.product(problem, backend)), Tensor(problem), problem.polytope
    costs = np.random.default_rng(4).random((3, *start.shape))
    first, second = (backend.best_solution(problem, start.copy(), costs.copy(), 1e-6, 100) for _ in range(2))
    if first is None:
        return
    value, plan, scale = first.value, first.plan.toarray(), problem.gradient_bound
    require_feasible(plan, polytope, rtol)
    require_close(value, tensor.value(plan), "value", rtol, scale)
    full = Polytope(polytope.row_caps, polytope.column_caps, polytope.largest_mass)
    least = min(map(tensor.value, [start, *(cheapest_plan(full, cost) for cost in costs)]))
    require(value <= least + rtol * scale, f"optimality: it ends at {value:.6g}, above a start at {least:.6g}")
    require(
        second is not None and np.array_equal(second.plan.toarray(), plan),
        "determinism: a second run gave another plan",
    )
