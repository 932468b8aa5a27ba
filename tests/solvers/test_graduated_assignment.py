"""Annealing and the descent on a support, against brute force and the formulas as written."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import kl_div

from gwkit import Space
from gwkit.problems.losses import SQUARE
from gwkit.solvers.graduated_assignment import annealed
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.solvers.support import descend_among

COUNT, CAP, POWERS = 6, 0.02, np.linspace(1, 6, 20)
PAIRS = np.array([*product(range(COUNT), repeat=2)])


def posed(seed, method, outliers=0, linear=None, **parameters):
    """A cloud and its noisy, shuffled copy; the problem; and the loss between every two pairs."""
    rng = np.random.default_rng(seed)
    points = rng.random((COUNT, 3)) * 2
    others = rng.permutation(points + rng.normal(0, 0.01, points.shape) + 9 * (np.arange(COUNT) < outliers)[:, None])
    x, y = (Space(cdist(each, each), np.full(COUNT, 1 / COUNT)) for each in (points, others))
    chosen = Method.named(method, "numba", "square", parameters)
    problem = replace(chosen.problem(x, y), loss=replace(SQUARE, cap=CAP), linear=linear)
    losses = np.minimum((x.cost[np.ix_(PAIRS[:, 0], PAIRS[:, 0])] - y.cost[np.ix_(PAIRS[:, 1], PAIRS[:, 1])]) ** 2, CAP)
    return problem, chosen.backend, losses


def solved(problem, backend, losses):
    gradient = backend.pair_gradient(problem, PAIRS)
    start = annealed(problem, PAIRS, gradient, POWERS)
    return descend_among(problem, PAIRS, np.arange(len(PAIRS)), gradient, backend, start, Stopping(1e-9, 300))


def least(losses, sizes, lam=0.0):
    """Over every way to pair off so many points."""
    values = [
        losses[np.ix_(chosen, chosen)].sum() / COUNT**2 + 2 * lam * (1 - (len(chosen) / COUNT) ** 2)
        for order in permutations(range(COUNT))
        for kept in product((False, True), repeat=COUNT)
        if sum(kept) in sizes and len(chosen := (COUNT * np.arange(COUNT) + order)[[*kept]])
    ]
    return min(values)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("method", "outliers", "parameters", "sizes"),
    [("gw", 0, {}, [6]), ("mpgw", 1, {"mass": 5 / 6}, [5]), ("pgw", 1, {"lam": 0.35 * CAP}, [4, 5, 6])],
)
def test_no_way_to_pair_off_the_points_is_better(seed, method, outliers, parameters, sizes):
    problem, backend, losses = posed(seed, method, outliers, **parameters)
    assert solved(problem, backend, losses).value <= least(losses, sizes, parameters.get("lam", 0)) * (1 + 1e-6)


def test_annealing_takes_its_price_and_its_linear_term_from_the_problem():
    def masses(**options):
        problem, backend, _ = posed(0, "pgw", 1, **options)
        return annealed(problem, PAIRS, backend.pair_gradient(problem, PAIRS), POWERS)

    moved = [masses(lam=share * CAP).sum() for share in (0, 0.2, 1)]
    assert moved[0] < moved[1] < moved[2] and moved[0] < 0.5 and moved[2] > 0.8  # five of the six have a partner
    best = masses(lam=CAP).argmax()
    assert masses(lam=CAP, linear=CAP * np.eye(len(PAIRS))[[best]] * 10)[best] < 0.01 / COUNT


@pytest.mark.parametrize("fused", [False, True])
def test_soft_marginals_end_at_a_minimum_of_the_formula(fused):
    rho, eps, linear = 0.02, 0.002, fused * np.random.default_rng(0).random((1, len(PAIRS))) * 0.002
    problem, backend, losses = posed(0, "ugw", 1, linear if fused else None, rho=rho, eps=eps)

    def value(logs):
        plan = np.exp(logs).reshape(COUNT, COUNT)
        parts = (rho, plan.sum(1)), (rho, plan.sum(0)), (eps, plan.ravel())
        prices = sum(price * kl_div(np.outer(own, own), len(own) ** -2.0).sum() for price, own in parts)
        return plan.ravel() @ losses @ plan.ravel() + linear[0] @ plan.ravel() + prices

    found = solved(problem, backend, losses)
    logs = np.log(found.plan.toarray().ravel())
    assert found.value == pytest.approx(value(logs), rel=1e-9)
    assert minimize(lambda each: 1e3 * value(each), logs).fun == pytest.approx(1e3 * found.value, rel=1e-6)
