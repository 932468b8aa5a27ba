"""Large metric spaces through thin factors, against the search on their whole matrices."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

import gwkit
from gwkit.solvers import levels, low_rank
from tests.matching.measures import dog
from tests.solvers.reference import assert_feasible, assert_never_rises

METHODS = [("gw", {}), ("pgw", {"lam": 0.003}), ("mpgw", {"mass": 0.9})]


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(levels, "MOST_EXACT", 300)


@pytest.fixture
def no_matrices(small_is_large, monkeypatch):
    monkeypatch.setattr("gwkit.space.MOST_BUILT", 300)


def poses(metric="geodesic", vertices=900):
    return [gwkit.metric_space(dog(each, vertices).shape, None, metric, 1, True) for each in ("standing", "leaping")]


def distortion(x, y, plan):
    sent, received = plan.sum(1), plan.sum(0)
    return sent @ x.cost**2 @ sent + received @ y.cost**2 @ received - 2 * np.vdot(x.cost @ plan, plan @ y.cost)


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_matrices_get_their_exact_value_and_nearly_the_searchs_minimum(monkeypatch, method, options):
    x, y = (gwkit.Space(each.cost, each.weights) for each in poses())
    searched, stages = gwkit.solve(x, y, method, **options), set()
    monkeypatch.setattr(levels, "MOST_EXACT", 300)
    found = gwkit.solve(x, y, method, progress=lambda stage, *_: stages.add(stage), **options)
    assert_feasible(found.plan, x.weights, y.weights, {"gw": 1.0, "mpgw": 0.9}.get(method))
    assert_never_rises(found.history)
    assert "Refining on 900 points" in stages and not found.estimated
    assert found.distortion == pytest.approx(distortion(x, y, found.plan), rel=1e-8)
    assert found.value < 1.02 * searched.value


@pytest.mark.usefixtures("no_matrices")
@pytest.mark.parametrize("metric", ["geodesic", "euclidean"])
@pytest.mark.parametrize(("method", "options"), METHODS)
def test_without_matrices_the_value_is_an_estimate_within_its_error(metric, method, options):
    x, y = poses(metric)
    found = gwkit.solve(x, y, method, **options)
    assert found.estimated and not x.has_matrix and not y.has_matrix
    true = distortion(x, y, found.plan)
    assert abs(found.distortion - true) < 4 * found.standard_error < 0.1 * true
    assert found.value - found.distortion == pytest.approx(2 * options.get("lam", 0) * (1 - found.mass**2), abs=1e-12)
    assert found.value < 1.03 * gwkit.solve(x, y, method, init=found.plan, tolerance=1e-3, **options).value


@pytest.mark.usefixtures("no_matrices")
@pytest.mark.parametrize("metric", ["geodesic", "euclidean"])
def test_a_turned_and_shuffled_copy_is_recovered_exactly(metric):
    shape, order = dog(vertices=900).shape, np.random.default_rng(0).permutation(900)
    copy = Rotation.random(random_state=0).apply(shape.points[order]), np.argsort(order)[shape.faces]
    x, y = (gwkit.metric_space(each, metric=metric, normalize=True) for each in (shape, copy))
    found = gwkit.solve(x, y, "gw")
    rows, columns = found.plan.nonzero()
    assert found.value < 1e-12 and np.array_equal(x.vertices[rows], order[y.vertices[columns]])


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(12_000, 12_000), (300, 40_000)])
def test_memory_grows_with_the_points_alone(sizes):
    rng = np.random.default_rng(0)
    x, y = (gwkit.Space.from_points(rng.random((n, 2)) * [2, 1]) for n in sizes)
    tracemalloc.start()
    try:
        found = gwkit.solve(x, y, "gw", max_iterations=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_feasible(found.plan, x.weights, y.weights, 1.0)
    assert peak < 5000 * sum(sizes) and found.value < 0.01  # the product of the weights has 0.37


@pytest.mark.parametrize(
    "make",
    [
        lambda gaps, noise: noise + noise.T - 2 * np.diag(noise.diagonal()),
        lambda gaps, noise: np.exp(-gaps),
        lambda gaps, noise: gaps**2,
        lambda gaps, noise: gaps + 0.01 * np.triu(noise, 1),
    ],
    ids=["random", "similarities", "squares", "asymmetric"],
)
def test_costs_that_are_no_metric_are_told_apart(make):
    rng = np.random.default_rng(0)
    gaps = cdist(points := rng.random((200, 3)), points)
    assert low_rank.is_metric(gwkit.Space(gaps))
    assert not low_rank.is_metric(gwkit.Space(make(gaps, rng.random(gaps.shape))))


@pytest.mark.usefixtures("no_matrices")
@pytest.mark.filterwarnings("ignore:all points of")
@pytest.mark.parametrize(
    "points", [np.zeros((400, 2)), np.arange(400) % 2, 1e30 * np.arange(400)], ids=["one", "two", "huge"]
)
def test_degenerate_spaces_have_their_closed_form(points):
    x, y = gwkit.Space.from_points(points), gwkit.Space.from_points(np.zeros(500))
    assert gwkit.solve(x, y, "gw").value == pytest.approx(np.mean(cdist(x.points, x.points) ** 2), rel=0.01)
