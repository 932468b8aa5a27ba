"""Each backend's gradient, against the four-index tensor."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import logsumexp

from gwkit import Space, registry
from gwkit.interfaces import Objective, Polytope, Problem
from gwkit.problems.losses import as_loss
from gwkit.problems.plans import ProductPlan, dense
from tests.solvers import reference

KINDS = [("dense", "dense"), ("asymmetric", "dense"), (2, "asymmetric"), (1, 0.7), (2, 2), (2, "dense"), (3, 2)]


@pytest.fixture(params=reference.BACKENDS)
def backend(request):
    return registry.backends.get(request.param)()


def problem_and_gradient(x, y, loss="square", fused=False):
    linear = np.random.default_rng(1).normal(size=(len(x), len(y))) / 10 if fused else None
    problem = Problem(x, y, Objective(Polytope(x.weights, y.weights)), as_loss(loss), linear)
    tensor = reference.loss_tensor(x, y, loss)
    return problem, lambda plan: reference.gradient(tensor, dense(plan)) + (linear if fused else 0)


def plans_in_turn(x, y):
    """Every form of plan, with neighbours that differ in one row so that updates by difference are used."""
    rng = np.random.default_rng(2)
    full = rng.random((len(x), len(y))) / 50
    thin = full * (rng.random(full.shape) < 0.2)
    nudged = np.vstack([thin[0, ::-1] + 0.01, thin[1:]])
    sparse = [csr_array(plan) for plan in (thin, nudged, nudged, 0 * thin, thin)]
    return [ProductPlan(x.weights, y.weights), *sparse, full, csr_array(nudged)]


@pytest.mark.parametrize("fused", [False, True])
@pytest.mark.parametrize("kinds", KINDS, ids=str)
@pytest.mark.parametrize("loss", ["square", "kl", 1, 1.5, 2.3, 3, 4.5, 5])
def test_gradient_is_the_tensor_product(backend, loss, kinds, fused):
    x, y = reference.pair(*kinds, sizes=(6, 7))
    problem, expected = problem_and_gradient(x, y, loss, fused)
    gradient = backend.gradient(problem)
    for plan in plans_in_turn(x, y):
        np.testing.assert_allclose(gradient(plan), expected(plan), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("fused", [False, True])
@pytest.mark.parametrize("sizes", [(6, 7), (7, 6)])
@pytest.mark.parametrize("kinds", KINDS, ids=str)
def test_walker_follows_steps_of_any_length(backend, kinds, sizes, fused):
    x, y = reference.pair(*kinds, sizes=sizes)
    problem, expected = problem_and_gradient(x, y, fused=fused)
    start, *others = plans_in_turn(x, y)
    walker, plan = backend.walker(problem, start, backend.transport(problem.polytope)), dense(start)
    for vertex, step in zip(others[:5], [0.3, 0.9, 1.0, 0.5, 0.01], strict=True):
        assert walker.aim(vertex) == pytest.approx(np.vdot(expected(vertex), dense(vertex)))
        walker.advance(step)
        plan = (1 - step) * plan + step * dense(vertex)
        for probe in start, others[0], plan:
            assert walker.slope(probe) == pytest.approx(np.vdot(expected(plan), dense(probe)))
        shift = -np.median(expected(plan))
        cost = expected(plan) + shift
        least = reference.least_cost(cost, x.weights, y.weights)
        assert np.vdot(cost, dense(walker.best_vertex(shift))) == pytest.approx(least)


def test_low_rank_gradient_keeps_its_digits_far_from_the_origin(backend):
    x, y = (Space.from_points(each.points + 1e6, each.weights, power=2) for each in reference.pair(2, 2))
    problem, expected = problem_and_gradient(x, y)
    plan = ProductPlan(x.weights, y.weights)
    np.testing.assert_allclose(backend.gradient(problem)(plan), expected(plan), rtol=1e-8)


@pytest.mark.parametrize("spread", [1, 1e3, 1e9])
def test_sweep_is_a_log_sum_however_far_the_potentials_drift(backend, spread):
    rng = np.random.default_rng(0)
    logits = spread * rng.normal(size=(8, 11))
    sweep, potentials = backend.sweep(logits), np.zeros(11)
    for drift in 0, 1, 50, 50, 50, 1e4, 1:
        potentials = potentials + drift * rng.normal(size=11)
        np.testing.assert_allclose(sweep(potentials), logsumexp(logits + potentials, axis=1), rtol=1e-12)
