"""The compiled loop for small problems, against SciPy and the reference backend."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import gwkit
from gwkit.solvers.auto import quick_value
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit_plugins.backends.numba.assignment import assigned_rows


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (9, 9), (13, 40), (67, 67)])
@pytest.mark.parametrize("levels", [1, 3, 10**6])
def test_assignments_are_optimal_also_from_old_prices(shape, levels):
    rng, prices = np.random.default_rng(levels), np.zeros(shape[1])
    for _ in range(5):
        cost = rng.integers(levels, size=shape) / 7
        holder = assigned_rows(cost, prices if shape[0] == shape[1] else np.zeros(shape[1]))
        taken = np.flatnonzero(holder >= 0)
        assert sorted(holder[taken]) == list(range(shape[0]))
        assert cost[holder[taken], taken].sum() == pytest.approx(cost[linear_sum_assignment(cost)].sum())


@pytest.mark.parametrize("sizes", [(12, 12), (9, 14), (14, 9)])
@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(
    ("method", "options"), [("pgw", {"lam": 10}), ("pgw", {"lam": 0.4}), ("mpgw", {}), ("mpgw", {"mass": 0.35})]
)
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_the_short_cut_reaches_the_reference_value(sizes, even, method, options):
    rng = np.random.default_rng(sizes)
    x, y = (
        gwkit.Space.from_points(rng.normal(size=(n, 2)), np.full(n, 0.1) if even else rng.uniform(0.05, 0.15, n))
        for n in sizes
    )
    chosen = Method.named(method, "numba", "square", options)
    expected = gwkit.solve(x, y, method, init="product", backend="pot", **options).value
    assert quick_value(chosen.problem(x, y), chosen.backend, "product", Stopping()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("sizes", [(12, 12), (14, 9)])
@pytest.mark.parametrize(("method", "options"), [("gw", {}), ("pgw", {"lam": 0.8}), ("mpgw", {"mass": 0.6})])
def test_a_fused_problem_takes_the_reference_steps(sizes, method, options):
    rng = np.random.default_rng(sizes)
    x, y = (gwkit.Space.from_points(rng.normal(size=(n, 2))) for n in sizes)
    options = options | {"init": "product", "feature_cost": rng.normal(size=sizes)}
    found, expected = (gwkit.solve(x, y, method, backend=backend, **options) for backend in ("numba", "pot"))
    np.testing.assert_allclose(found.history, expected.history, atol=1e-9)
    np.testing.assert_allclose(found.plan.toarray(), expected.plan.toarray(), atol=1e-9)
