"""Named starts, given plans, and the default."""

import numpy as np
import pytest
from scipy.sparse import coo_matrix, csr_array

from gwkit import Space, solve
from tests.solvers import reference
from tests.solvers.reference import BACKENDS, METHODS, pair

OPTIONS = {"gw": {}, "pgw": {"lam": 0.1}, "mpgw": {"mass": 0.6}, "ugw": {"rho": 0.5, "eps": 0.02}}


def assert_sound(x, y, method, result):
    plan, options = result.plan.toarray(), OPTIONS[method]
    if method == "ugw":
        expected = reference.ugw_value(x, y, plan, **options)
    else:
        reference.assert_feasible(plan, x.weights, y.weights, {"gw": 1.0, "mpgw": 0.6}.get(method))
        expected = reference.distortion(reference.loss_tensor(x, y), plan)
        expected += reference.penalty(x, y, options.get("lam", 0), plan.sum())
    assert result.value == pytest.approx(expected)
    reference.assert_never_rises(result.history)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("init", ["auto", "product", "pot", "flb-pot", "flb-uot"])
@pytest.mark.parametrize("method", METHODS)
def test_every_named_start_leads_to_a_sound_answer(method, init, backend):
    x, y = pair(1, 1, sizes=(8, 10))
    assert_sound(x, y, method, solve(x, y, method, init=init, backend=backend, **OPTIONS[method]))


@pytest.mark.parametrize("init", ["auto", "pot", "flb-pot", "flb-uot"])
@pytest.mark.parametrize("method", ["gw", "pgw", "mpgw"])
def test_informed_starts_recover_a_shuffled_copy(method, init):
    rng = np.random.default_rng(0)
    points, order = rng.random((30, 3)), rng.permutation(30)
    result = solve(Space.from_points(points[order]), Space.from_points(points), method, init=init)
    np.testing.assert_allclose(result.plan.toarray(), np.eye(30)[order] / 30, atol=1e-12)


GIVEN = {
    "feasible": lambda x, y: np.outer(x.weights, y.weights),
    "too heavy": lambda x, y: np.ones((len(x), len(y)), dtype=int).tolist(),
    "too light": lambda x, y: csr_array(1e-3 * np.eye(len(x), len(y))),
    "one entry": lambda x, y: coo_matrix(([5.0], ([2], [3])), (len(x), len(y))),
    "empty": lambda x, y: np.zeros((len(x), len(y))),
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_any_given_plan_leads_to_a_sound_answer(method, given, backend):
    x, y = pair()
    assert_sound(x, y, method, solve(x, y, method, init=GIVEN[given](x, y), backend=backend, **OPTIONS[method]))


@pytest.mark.parametrize("method", METHODS)
def test_a_solution_given_back_is_kept_and_not_modified(method):
    x, y = pair()
    first = solve(x, y, method, **OPTIONS[method])
    before = first.plan.toarray()
    again = solve(x, y, method, init=first.plan, **OPTIONS[method])
    assert again.history[0] == pytest.approx(first.value)
    np.testing.assert_allclose(again.plan.toarray(), before, atol=1e-4)
    np.testing.assert_array_equal(first.plan.toarray(), before)


def test_the_product_start_is_the_papers():
    x, y = pair(masses=(2.0, 3.0))
    plan = np.outer(x.weights, y.weights) / 3
    expected = reference.distortion(reference.loss_tensor(x, y), plan) + reference.penalty(x, y, 0.1, 2.0)
    assert solve(x, y, lam=0.1, init="product").history[0] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", METHODS)
def test_the_default_is_never_worse_than_the_product_start(method, seed):
    x, y = pair(seed=seed, sizes=(15, 20))
    default, product = (solve(x, y, method, init=init, **OPTIONS[method]) for init in ("auto", "product"))
    assert default.value <= product.value


@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_the_default_does_not_collapse_at_a_small_lambda():
    """The paper's timing problem."""
    rng = np.random.default_rng(0)
    x = Space.from_points(rng.uniform(0, 2, (200, 2)), np.full(200, 1 / 300), power=2)
    y = Space.from_points(rng.uniform(0, 2, (300, 3)), power=2)
    product, default = solve(x, y, lam=0.2, init="product"), solve(x, y, lam=0.2)
    assert (product.mass, product.value) == pytest.approx((0, 0.2 * (4 / 9 + 1)))
    assert default.mass == pytest.approx(0.64, abs=0.03)
    assert default.value <= 0.186  # what lowering lam by steps alone reaches
