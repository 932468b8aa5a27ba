"""GW, PGW and MPGW, solved exactly: against their definitions, POT and each other."""

import numpy as np
import ot
import pytest

from gwkit import Space, solve
from tests.solvers import reference
from tests.solvers.reference import BACKENDS, pair

SETTINGS = {"gw": {}, "pgw": {"lam": 0.05}, "mpgw": {"mass": 0.6}}
MASSES = {"gw": 1.0, "pgw": None, "mpgw": 0.6}
KINDS = [("dense", "dense"), ("asymmetric", "asymmetric"), (1, 1.5), (2, 2), (2, "dense"), (1, 2)]


@pytest.mark.parametrize("fused", [False, True])
@pytest.mark.parametrize("kinds", KINDS, ids=str)
@pytest.mark.parametrize("loss", ["square", "kl", 1, 1.5, 2.3, 3])
@pytest.mark.parametrize("method", SETTINGS)
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_value_is_that_of_a_feasible_plan_on_both_backends(method, loss, kinds, fused):
    x, y = pair(*kinds, sizes=(6, 7))
    features = np.random.default_rng(1).normal(size=(6, 7)) / 20
    alpha, tensor = 0.7 if fused else 1.0, reference.loss_tensor(x, y, loss)
    options = {"feature_cost": features, "alpha": alpha} if fused else {}
    options |= {"loss": loss, "init": "product", "max_iterations": 12, **SETTINGS[method]}
    results = [solve(x, y, method, backend=backend, **options) for backend in BACKENDS]
    for result in results:
        plan = result.plan.toarray()
        reference.assert_feasible(plan, x.weights, y.weights, MASSES[method])
        reference.assert_never_rises(result.history)
        distortion = reference.distortion(tensor, plan)
        penalty = reference.penalty(x, y, options.get("lam", 0), plan.sum())
        assert result.distortion == pytest.approx(alpha * distortion, abs=1e-12)
        assert result.value == pytest.approx(alpha * (distortion + penalty) + (1 - alpha) * np.vdot(features, plan))
    assert results[0].value == pytest.approx(results[1].value)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kinds", KINDS, ids=str)
def test_converged_means_that_no_direction_descends(kinds, backend):
    x, y = pair(*kinds, masses=(0.8, 1.0))
    result = solve(x, y, lam=0.1, backend=backend, tolerance=1e-3)
    plan = result.plan.toarray()
    gradient = reference.gradient(reference.loss_tensor(x, y), plan) - 4 * 0.1 * plan.sum()
    assert result.converged
    assert result.mass > 0
    gap = np.vdot(gradient, plan) - reference.least_cost(gradient, x.weights, y.weights)
    assert gap <= 1e-3 * result.distortion + 1e-12


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_convex_problem_takes_a_short_step_to_its_inner_minimum(backend):
    x, y = Space([[1, 0], [0, 1]]), Space([[0, 1], [1, 0]])
    result = solve(x, y, "gw", init=np.eye(2) / 2, backend=backend)
    np.testing.assert_allclose(result.plan.toarray(), 0.25)
    assert result.history == pytest.approx((1.0, 0.5))


def test_the_iteration_limit_is_reported():
    result = solve(*pair(sizes=(40, 50)), "gw", init="product", max_iterations=1)
    assert (result.converged, result.iterations) == (False, 1)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("seed", range(3))
class TestAgainstPot:
    @pytest.mark.parametrize(("kind", "loss"), [("dense", "square"), (2, "square"), ("dense", "kl")])
    def test_gw(self, backend, seed, kind, loss):
        x, y = pair(kind, kind, seed=seed, sizes=(20, 25))
        result = solve(x, y, "gw", init="product", backend=backend, loss=loss)
        expected = ot.gromov.gromov_wasserstein2(x.cost, y.cost, x.weights, y.weights, f"{loss}_loss")
        assert result.value == pytest.approx(expected, rel=1e-5)

    def test_fused_gw(self, backend, seed):
        x, y = pair(seed=seed, sizes=(20, 25))
        features = np.random.default_rng(seed).random((20, 25))
        result = solve(x, y, "gw", init="product", backend=backend, feature_cost=features, alpha=0.8)
        expected = ot.gromov.fused_gromov_wasserstein2(features, x.cost, y.cost, x.weights, y.weights, alpha=0.8)
        assert result.value == pytest.approx(expected, rel=1e-5)

    def test_mpgw(self, backend, seed):
        x, y = pair(seed=seed, sizes=(20, 25))
        result = solve(x, y, "mpgw", mass=0.7, init="product", backend=backend)
        plan = ot.gromov.partial_gromov_wasserstein(x.cost, y.cost, x.weights, y.weights, m=0.7)
        np.testing.assert_allclose(result.plan.toarray(), plan, atol=1e-8)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kind", ["dense", 2])
@pytest.mark.parametrize("lam", [10, 1e4, 1e8, 1e12])
def test_pgw_is_gw_at_a_large_lambda(lam, kind, backend):
    x, y = pair(kind, kind, sizes=(20, 25))
    partial, whole = (
        solve(x, y, init="product", backend=backend, **options) for options in ({"lam": lam}, {"method": "gw"})
    )
    assert partial.value == pytest.approx(whole.value, rel=1e-9)
    np.testing.assert_allclose(partial.plan.toarray(), whole.plan.toarray(), atol=1e-10)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("lam", [0.01, 0.02, 5])
def test_pgw_is_mpgw_at_its_own_mass_plus_the_penalty(lam, backend):
    x, y = pair(sizes=(20, 25), masses=(0.8, 1.0))
    free = solve(x, y, lam=lam, backend=backend)
    fixed = solve(x, y, "mpgw", mass=free.mass, init=free.plan, backend=backend)
    assert free.value == pytest.approx(fixed.value + reference.penalty(x, y, lam, free.mass))


def algorithm_2(x, y, lam):
    """The paper's GW between spaces that each have a point at infinity, where all losses are zero."""
    n, m = len(x), len(y)
    tensor = np.pad(reference.loss_tensor(x, y) - 2 * lam, (0, 1))
    p, q = np.append(x.weights, y.mass), np.append(y.weights, x.mass)
    inner = np.outer(x.weights, y.weights) / max(x.mass, y.mass)
    plan = np.block([[inner, (x.weights - inner.sum(1))[:, None]], [y.weights - inner.sum(0), inner.sum()]])
    for _ in range(200):
        gradient = reference.gradient(tensor, plan)
        direction = ot.emd(p, q, gradient - gradient.min()) - plan
        a, b = reference.distortion(tensor, direction), np.vdot(gradient, direction)
        if b > -1e-12:
            break
        plan += (min(-b / (2 * a), 1) if a > 0 else 1) * direction
    return plan[:n, :m], reference.distortion(tensor, plan) + lam * (x.mass**2 + y.mass**2)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kind", ["dense", 2])
@pytest.mark.parametrize("lam", [0.001, 0.07, 0.1, 0.15, 10])
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_both_algorithms_agree_with_gw_on_the_augmented_spaces(lam, kind, backend):
    x, y = pair(kind, kind, masses=(0.8, 1.0))
    plan, value = algorithm_2(x, y, lam)
    for algorithm in 1, 2:
        result = solve(x, y, lam=lam, algorithm=algorithm, init="product", backend=backend)
        assert result.value == pytest.approx(value)
        np.testing.assert_allclose(result.plan.toarray(), plan, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("method", SETTINGS)
def test_the_unit_of_length_only_scales_the_value(method, unit):
    x, y = pair()
    plain, scaled = solve(x, y, method), solve(*(Space(unit * each.cost, each.weights) for each in (x, y)), method)
    assert scaled.value / unit**2 == pytest.approx(plain.value)
