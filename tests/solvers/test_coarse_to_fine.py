"""The default start on hundreds of points, and the levels of large clouds, against descents from the true plan."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gwkit
from assets.damage import sample_surface
from gwkit.solvers import levels
from tests.matching.measures import dog
from tests.solvers.reference import assert_feasible, assert_never_rises


def bent_copies(count, power, seed=0):
    """With unequal weights and a tenth of outliers. Point i of one belongs to point i of the other."""
    rng = np.random.default_rng(seed)
    points = sample_surface(dog(vertices=3000), points=count - count // 10, seed=seed).shape.points
    bent = Rotation.random(random_state=seed).apply(points + 0.3 * points[:, [1, 0, 2]] ** 2 * [0, 1, 0])
    weights = rng.uniform(0.5, 1.5, count) / count
    clouds = (np.vstack([each, each.mean(0) + rng.uniform(-1.5, 1.5, (count // 10, 3))]) for each in (points, bent))
    return [gwkit.Space.from_points(each, weights, power) for each in clouds], np.diag(
        weights * (np.arange(count) < len(points))
    )


@pytest.mark.parametrize(("power", "method", "options"), [(1, "mpgw", {"mass": 0.85}), (2, "pgw", {"lam": 0.05})])
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_the_default_start_finds_the_true_basin(power, method, options):
    (x, y), truth = bent_copies(400, power)
    found, best, plain = (gwkit.solve(x, y, method, init=init, **options).value for init in ("auto", truth, "product"))
    assert found <= 1.05 * best and found <= plain


@pytest.mark.parametrize(("count", "power"), [(400, 1), (4000, 2)])
def test_a_shuffled_copy_of_a_symmetric_cloud_is_recovered(count, power):
    points = np.random.default_rng(0).random((count, 3))
    x, y = (gwkit.Space.from_points(each, power=power) for each in (points, points[::-1, [1, 2, 0]]))
    assert gwkit.solve(x, y, "gw").value < 1e-12


@pytest.mark.parametrize(("method", "options"), [("gw", {}), ("pgw", {"lam": 0.05}), ("mpgw", {"mass": 0.8})])
def test_blocks_give_a_feasible_plan_its_exact_value_and_nearly_the_minimum(monkeypatch, method, options):
    monkeypatch.setattr(levels, "MOST_EXACT", 250)
    (x, y), stages = bent_copies(900, 2)[0], set()
    found = gwkit.solve(x, y, method, progress=lambda stage, *_: stages.add(stage), **options)
    assert_feasible(found.plan, x.weights, y.weights, {"gw": x.mass, "mpgw": 0.8}.get(method))
    assert_never_rises(found.history)
    plan = found.plan.toarray()
    sent, received = plan.sum(1), plan.sum(0)
    distortion = sent @ x.cost**2 @ sent + received @ y.cost**2 @ received - 2 * np.vdot(x.cost @ plan @ y.cost, plan)
    assert found.distortion == pytest.approx(distortion, rel=1e-8) and "Refining on 900 points" in stages
    assert found.value < 1.05 * gwkit.solve(x, y, method, init=found.plan, **options).value


@pytest.mark.parametrize("sizes", [(6000, 6000), (400, 30_000)])
def test_a_large_problem_builds_no_matrix(monkeypatch, sizes):
    monkeypatch.setattr(levels, "MOST_EXACT", 500)
    rng = np.random.default_rng(0)
    x, y = (gwkit.Space.from_points(rng.random((n, 2)) * [2, 1], power=2) for n in sizes)
    tracemalloc.start()
    try:
        found = gwkit.solve(x, y, "gw", max_iterations=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_feasible(found.plan, x.weights, y.weights, 1.0)
    assert peak < 4 * np.prod(sizes) and found.value < 0.02  # the product of the weights has 1.4
