"""The entropic option of GW, PGW and MPGW."""

import numpy as np
import ot
import pytest

from gwkit import solve
from tests.solvers import reference
from tests.solvers.reference import BACKENDS, pair

CASES = [("gw", {}, 1.0), ("mpgw", {"mass": 0.6}, 0.6), ("pgw", {"lam": 0.02}, None), ("pgw", {"lam": 10}, None)]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("eps", [0.06, 0.2])
def test_entropic_gw_matches_pot(eps, backend):
    x, y = pair()
    result = solve(x, y, "gw", eps=eps, init="product", backend=backend, tolerance=1e-10)
    plan = ot.gromov.entropic_gromov_wasserstein(x.cost, y.cost, x.weights, y.weights, epsilon=eps, tol=1e-8)
    np.testing.assert_allclose(result.plan.toarray(), plan, atol=1e-5)
    assert result.converged


@pytest.mark.parametrize(("kind", "loss"), [("dense", "square"), (2, "square"), ("asymmetric", 1.5)])
@pytest.mark.parametrize(("method", "options", "mass"), CASES)
def test_value_is_that_of_a_feasible_plan_on_both_backends(method, options, mass, kind, loss):
    x, y = pair(kind, kind, sizes=(6, 7))
    results = [solve(x, y, method, eps=0.03, loss=loss, init="product", backend=name, **options) for name in BACKENDS]
    for result in results:
        plan = result.plan.toarray()
        reference.assert_feasible(plan, x.weights, y.weights, mass)
        reference.assert_never_rises(result.history)
        penalty = reference.penalty(x, y, options.get("lam", 0), plan.sum())
        assert result.value == pytest.approx(reference.distortion(reference.loss_tensor(x, y, loss), plan) + penalty)
    assert results[0].value == pytest.approx(results[1].value, rel=1e-4)


@pytest.mark.parametrize(("method", "options", "mass"), CASES)
def test_a_small_eps_blurs_the_exact_answer_only_slightly(method, options, mass):
    x, y = pair()
    exact = solve(x, y, method, **options)
    blurred_start = 0.9 * exact.plan.toarray() + 0.1 * exact.mass * np.outer(x.weights, y.weights)
    result = solve(x, y, method, eps=1e-4, init=blurred_start, **options)
    reference.assert_feasible(result.plan, x.weights, y.weights, mass)
    assert result.value == pytest.approx(exact.value, rel=0.01)


@pytest.mark.parametrize("lam", [10, 1e4, 1e12])
@pytest.mark.parametrize("masses", [(1.0, 1.0), (0.7, 1.0)])
def test_entropic_pgw_moves_all_it_can_at_a_large_lambda(masses, lam):
    x, y = pair(masses=masses)
    partial, full = solve(x, y, lam=lam, eps=0.01, init="product"), solve(x, y, "mpgw", eps=0.01, init="product")
    assert partial.converged
    assert partial.distortion == pytest.approx(full.value, rel=1e-3)
    assert partial.mass == pytest.approx(masses[0], rel=1e-9)


@pytest.mark.parametrize("eps", [1e-300, 1e9])
@pytest.mark.parametrize(("method", "options", "mass"), CASES)
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_an_extreme_eps_still_gives_a_feasible_plan(method, options, mass, eps):
    x, y = pair(sizes=(5, 6))
    result = solve(x, y, method, eps=eps, init="product", max_iterations=1, **options)
    reference.assert_feasible(result.plan, x.weights, y.weights, mass)
    reference.assert_never_rises(result.history)
