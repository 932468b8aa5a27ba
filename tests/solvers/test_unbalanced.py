"""UGW: against recorded values, its definition, and extreme settings."""

import numpy as np
import pytest
from scipy.optimize import minimize

from gwkit import Space, solve
from tests.solvers import reference
from tests.solvers.reference import BACKENDS, pair

X = [[0, 0], [1, 0], [0, 0.5], [0.3, 0.9], [1.2, 0.7]]
Y = [[0.1, 0], [0, 1.1], [0.6, 0.1], [0.8, 0.5], [0.7, 1.3], [2, 2]]
P = np.array([0.1, 0.3, 0.2, 0.25, 0.15])
Q = np.array([0.2, 0.1, 0.15, 0.25, 0.2, 0.1])

# From unbalancedgw 0.2.0 on PyTorch 2.13.0 in float64, with Euclidean distances and its default start and tolerances:
# `log_ugw_sinkhorn(a, dx, b, dy, eps=eps, rho=rho, two_outputs=True)`, then `ugw_cost` of the two plans.
# Each row is rho, eps, the masses of the spaces, the value, and the mass of the plan.
RECORDED = [
    (1, 0.1, (1, 1), 0.42220244, 0.893841),
    (0.1, 0.05, (1, 1), 0.14262617, 0.655359),
    (10, 0.2, (1, 1), 0.67071414, 0.983258),
    (0.5, 0.02, (1, 1), 0.20274737, 0.895113),
    (1, 0.1, (0.5, 2), 2.67220244, 0.893841),
    (0.3, 1, (3, 2), 19.94908033, 3.531193),
]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("rho", "eps", "masses", "value", "mass"), RECORDED)
def test_matches_the_unbalancedgw_package(rho, eps, masses, value, mass, backend):
    x, y = Space.from_points(X, masses[0] * P), Space.from_points(Y, masses[1] * Q)
    result = solve(x, y, "ugw", rho=rho, eps=eps, init="product", backend=backend)
    assert (result.value, result.mass) == pytest.approx((value, mass), rel=1e-6)
    assert result.converged


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("masses", [(1, 1), (0.5, 3), (1e-12, 1e-12)])
@pytest.mark.parametrize(("kind", "loss"), [(2, "square"), ("asymmetric", "square"), ("dense", "kl"), (1, 1.5)])
def test_value_is_that_of_the_plan(kind, loss, masses, backend):
    x, y = pair(kind, kind, sizes=(6, 7), masses=masses)
    result = solve(x, y, "ugw", rho=0.3, eps=0.05, loss=loss, backend=backend, init="product")
    expected = reference.ugw_value(x, y, result.plan.toarray(), 0.3, 0.05, loss)
    assert result.value == pytest.approx(expected, rel=1e-8, abs=0)
    reference.assert_never_rises(result.history)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("offset", [-30, -1, 0, 0.3, 30])
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_the_fused_term_is_linear_in_the_plan(offset, backend):
    x, y = pair(sizes=(3, 4))
    features = np.random.default_rng(0).random((3, 4)) + offset

    def value(plan):
        return 0.6 * reference.ugw_value(x, y, plan.reshape(3, 4), 0.3, 0.1) + 0.4 * np.vdot(features, plan)

    result = solve(x, y, "ugw", rho=0.3, eps=0.1, feature_cost=features, alpha=0.6, backend=backend)
    plan = result.plan.toarray()
    assert result.value == pytest.approx(value(plan))
    assert result.value <= minimize(value, plan.ravel(), bounds=[(0, None)] * 12).fun + 1e-5
    reference.assert_never_rises(result.history)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("eps", [1e-300, 1e-8, 1e-2])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_finite_at_any_eps_and_unit_of_length(unit, eps, backend):
    x, y = Space.from_points(unit * np.array(X), P), Space.from_points(unit * np.array(Y), Q)
    result = solve(x, y, "ugw", rho=1, eps=eps, backend=backend, init="product", max_iterations=3)
    expected = reference.ugw_value(x, y, result.plan.toarray(), 1, eps)
    assert result.value == pytest.approx(expected, abs=1e-9 + 1e-15 * unit**2)  # the rounding of a squared cost
    reference.assert_never_rises(result.history)


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 1e3, 1e6])
def test_defaults_follow_the_unit_of_length(unit):
    plain, scaled = (
        solve(Space.from_points(size * np.array(X), P), Space.from_points(size * np.array(Y), Q), "ugw", init="product")
        for size in (1, unit)
    )
    assert scaled.value / unit**2 == pytest.approx(plain.value)
    np.testing.assert_allclose(scaled.plan.toarray(), plain.plan.toarray(), atol=1e-5)


@pytest.mark.parametrize("rho", [1e3, 1e8])
def test_a_large_rho_gives_entropic_gw(rho):
    x, y = pair()
    soft, hard = solve(x, y, "ugw", rho=rho, eps=0.02, init="product"), solve(x, y, "gw", eps=0.04, init="product")
    np.testing.assert_allclose(soft.plan.toarray(), hard.plan.toarray(), atol=1e-3)
