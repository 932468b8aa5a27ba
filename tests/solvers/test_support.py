"""`support` and `truncate`, against the four-index sum, a linear programme and brute force."""

import tracemalloc
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.transform import Rotation

import gwkit
from gwkit import Space, solve
from gwkit.interfaces import Backend, Discrepancy, Objective, Polytope
from gwkit.interfaces.defaults import programmed_transport
from gwkit.testing import check_backend
from gwkit_plugins.backends.numba import NumbaBackend
from gwkit_plugins.backends.numba.pair_transport import AugmentingPaths
from tests.plugins.local import keep_plugins_local
from tests.solvers import reference
from tests.solvers.reference import BACKENDS, assert_feasible, assert_never_rises, distortion, loss_tensor, penalty

ALLOWED = np.random.default_rng(0).random((9, 12)) < 0.4
SUPPORT = np.argwhere(ALLOWED)
METHODS = {"pgw": dict(lam=0.02), "mpgw": dict(mass=0.5)}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("support", "truncate"), [(SUPPORT, None), (None, 0.05), (SUPPORT, 0.05)], ids="sta")
@pytest.mark.parametrize(("kind", "loss"), [(1, "square"), ("asymmetric", 1.5), (2, "kl")])
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_a_solution_is_stationary_and_has_the_four_index_value(backend, method, support, truncate, kind, loss):
    x, y = reference.pair(kind, "dense")
    options = dict(support=support, truncate=truncate, loss=loss, backend=backend, **METHODS[method])
    solution = solve(x, y, method, **options, tolerance=1e-3, **({} if backend == "numba" else {"init": "product"}))
    plan, tensor = solution.plan.toarray(), np.minimum(loss_tensor(x, y, loss), truncate or np.inf)
    lam, mass = options.get("lam", 0), options.get("mass")
    assert_feasible(plan, x.weights, y.weights, mass)
    assert_never_rises(solution.history)
    assert solution.value == pytest.approx(distortion(tensor, plan) + penalty(x, y, lam, plan.sum()), rel=1e-9)
    slope = reference.gradient(tensor, plan) - 4 * lam * plan.sum()
    if support is not None:
        assert not plan[~ALLOWED].any()
        slope[~ALLOWED] = 1e4
    gap = np.vdot(slope, plan) - reference.least_cost(slope, x.weights, y.weights, mass)
    assert solution.converged and gap <= 1e-3 * solution.distortion + 1e-8


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["pgw", "mpgw"])
def test_tiny_problems_reach_the_best_partial_matching(backend, seed, method):
    rng = np.random.default_rng(seed)
    points, others = rng.random((2, 5, 2))
    others[:3] = points[:3] + rng.normal(0, 0.01, (3, 2))
    x, y = (Space.from_points(each, np.ones(5)) for each in (points, others))
    allowed, tensor = (rng.random((5, 5)) < 0.6) | np.eye(5, dtype=bool), np.minimum(loss_tensor(x, y), 0.01)
    lam, sizes = (0.003, range(6)) if method == "pgw" else (0, [3])
    best = min(
        tensor[rows, columns][:, rows, columns].sum() + penalty(x, y, lam, size)
        for size in sizes
        for rows in map(list, combinations(range(5), size))
        for columns in map(list, permutations(range(5), size))
        if allowed[rows, columns].all()
    )
    options = {"lam": lam} if method == "pgw" else {"mass": 3}
    assert (
        solve(x, y, method, support=np.argwhere(allowed), truncate=0.01, backend=backend, **options).value
        <= best + 1e-9
    )


@pytest.mark.parametrize(("method", "options"), [("pgw", dict(lam=2e-6)), ("mpgw", dict(mass=30))])
def test_one_true_pair_in_a_hundred_is_found_among_large_clouds_in_little_memory(method, options):
    rng = np.random.default_rng(0)
    points = rng.random((100_000, 3))
    moved = Rotation.random(random_state=0).apply(points) + rng.normal(0, 3e-4, points.shape)
    support = rng.integers(len(points), size=(3000, 2))
    support[:30, 1] = support[:30, 0]
    x, y = (Space.from_points(each, np.ones(len(each))) for each in (points, moved))
    solve(x, y, method, support=support[:40], truncate=1e-5, **options)  # compiles
    tracemalloc.start()
    plan = solve(x, y, method, support=support, truncate=1e-5, **options).plan
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sorted(zip(*plan.nonzero(), strict=True)) == sorted(map(tuple, support[:30]))
    assert peak < 200e6  # one n x n or n x m matrix would take 80 GB


@pytest.mark.parametrize("seed", range(20))
def test_augmenting_paths_agree_with_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 40, 2)
    pairs = np.unique(rng.integers((n, m), size=(rng.integers(1, 150), 2)), axis=0)
    caps = [rng.integers(0, 3, count) / 3 + (seed % 2) * rng.random(count) for count in (n, m)]
    cost = rng.normal(size=len(pairs)).round(seed % 3)
    capacity = programmed_transport(Polytope(*caps), pairs)(-np.ones(len(pairs))).sum()
    for mass in None, capacity, 0.6 * capacity:
        polytope = Polytope(*caps, mass or None)
        masses = AugmentingPaths(polytope, pairs)(cost)
        assert_feasible(csr_array((masses, pairs.T), (n, m)), *caps, polytope.mass)
        assert cost @ masses == pytest.approx(cost @ programmed_transport(polytope, pairs)(cost), abs=1e-8)


@pytest.mark.parametrize("method", ["gw", "ugw"])
def test_truncating_alone_suits_every_method(method):
    x, y = reference.pair()
    plain, loose, tight = (solve(x, y, method, truncate=cap, init="product") for cap in (None, 100, 0.01))
    assert loose.value == pytest.approx(plain.value, rel=1e-5)
    assert tight.distortion == pytest.approx(distortion(np.minimum(loss_tensor(x, y), 0.01), tight.plan.toarray()))


def test_feature_costs_may_be_given_for_the_pairs_alone_and_pairs_may_repeat():
    (x, y), features = reference.pair(), np.random.default_rng(1).random((9, 12))
    twice, options = np.vstack([SUPPORT[::-1], SUPPORT]), dict(method="mpgw", mass=0.5, alpha=0.8)
    whole = solve(x, y, support=SUPPORT, feature_cost=features, **options)
    listed = solve(x, y, support=twice, feature_cost=features[twice[:, 0], twice[:, 1]], **options)
    plan = whole.plan.toarray()
    assert listed.value == whole.value
    assert whole.value == pytest.approx(0.8 * distortion(loss_tensor(x, y), plan) + 0.2 * np.vdot(features, plan))


def test_a_given_plan_is_the_start():
    x, y = reference.pair()
    first = solve(x, y, support=SUPPORT, lam=0.05)
    assert solve(x, y, support=SUPPORT, lam=0.05, init=first.plan).history[0] == pytest.approx(first.value)


def test_plugins_written_before_supports_existed_work_with_them(monkeypatch):
    keep_plugins_local(monkeypatch)

    class Uncapped(Backend):
        """Takes the loss from its exponent, as a backend could while there was no cap."""

        def transport(self, polytope):
            return NumbaBackend().transport(polytope)

        def gradient(self, problem):
            tensor = loss_tensor(problem.x, problem.y, problem.loss.exponent)
            return lambda plan: reference.gradient(tensor, plan if isinstance(plan, np.ndarray) else plan.toarray())

    class Half(Discrepancy):
        """Moves half of x, anywhere."""

        def objective(self, x, y, settings):
            return Objective(Polytope(x.weights, np.full(len(y), x.mass), x.mass / 2))

    gwkit.register("uncapped", Uncapped)
    gwkit.register("half", Half)
    x, y = reference.pair()
    for support in None, SUPPORT:
        solution = solve(x, y, "half", backend="uncapped", support=support, truncate=0.02, init="product")
        assert solution.mass == pytest.approx(0.5)
        assert solution.value == pytest.approx(distortion(np.minimum(loss_tensor(x, y), 0.02), solution.plan.toarray()))


def test_the_conformance_suite_notices_an_ignored_cap():
    class Ignoring(NumbaBackend):
        def pair_gradient(self, problem, pairs):
            return super().pair_gradient(replace(problem, loss=replace(problem.loss, cap=np.inf)), pairs)

    with pytest.raises(AssertionError, match=r"pair_gradient.*with a cap"):
        check_backend(Ignoring)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(method="gw", support=SUPPORT[:5]), "'gw' must move a mass of 1, but the support can carry only 0."),
        (dict(method="mpgw", mass=0.9, support=SUPPORT[:5]), "can carry only"),
        (dict(method="ugw", support=SUPPORT), "takes no support"),
        (dict(eps=0.1, support=SUPPORT), "takes no support"),
        (dict(support=SUPPORT, init="flb-pot"), "not available with a support"),
        (dict(support=[[0, 12]]), r"support\[0\] is \[0, 12\]"),
        (dict(support=[[0, 1], [-1, 2]]), r"support\[1\]"),
        (dict(support=[[0.5, np.nan]]), "whole numbers"),
        (dict(support=[]), "at least one pair"),
        (dict(support=ALLOWED), r"\(k, 2\) array"),
        (dict(truncate=0), "truncate is 0"),
    ],
)
def test_what_cannot_work_says_so(options, message):
    with pytest.raises(gwkit.InputError, match=message):
        solve(*reference.pair(), **options)
