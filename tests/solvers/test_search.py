"""The many-start search, against known optima."""

from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gwkit


def space(points, mass, power=1):
    return gwkit.Space.from_points(points, np.full(len(points), mass), power)


@pytest.mark.parametrize(("larger", "smaller", "value"), [(1000, 800, 3.6), (800, 400, 4.8), (1000, 400, 8.4)])
@pytest.mark.parametrize("power", [1, 2])
def test_nested_sets_give_the_papers_values(larger, smaller, value, power):
    rng = np.random.default_rng(power)
    points = rng.uniform(size=(1000, 3)) if power == 1 else rng.normal(size=(1000, 3))
    x, y = (space(rng.permutation(points[:count]), 1e-3, power) for count in (larger, smaller))
    assert gwkit.solve(x, y, lam=10, init="search").value == pytest.approx(value, abs=1e-9)


def moons(rng, count=200):
    angles, lower = np.tile(np.linspace(0, np.pi, count // 2), 2), np.repeat([False, True], count // 2)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    points[lower] = [1, 0.5] - points[lower]
    return points + rng.normal(0, 0.2, points.shape)


def on_sphere(rng, dimension, count=200):
    points = rng.normal(size=(count, dimension))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("example", ["moons", "circle and sphere"])
def test_no_outlier_is_matched_in_the_papers_examples(example, power):
    rng = np.random.default_rng(power)
    if example == "moons":
        source, clean, outliers = moons(rng), moons(rng), rng.uniform([-2, -3.5], [-1.5, -3], (40, 2))
    else:
        source, clean = on_sphere(rng, 2), on_sphere(rng, 3) + np.array([0, 0, 4])
        outliers = rng.uniform([0, 0, 2], [1, 1, 3], (40, 3)) - np.array([0, 0, 2])
    x, y = space(source, 1 / 200, power), space(np.vstack([clean, outliers]), 1 / 200, power)
    solution = gwkit.solve(x, y, lam=10, init="search")
    assert solution.mass == pytest.approx(1)
    assert solution.plan[:, 200:].sum() == 0


@pytest.mark.parametrize(("backend", "seed"), [("numba", 0), ("numba", 1), ("pot", 2), ("pot", 3)])
def test_tiny_problems_reach_the_best_permutation(backend, seed):
    rng = np.random.default_rng(seed)
    a, b = (cdist(points, points) for points in rng.normal(size=(2, 6, 2)))
    best = min(((a - b[np.ix_(order, order)]) ** 2).mean() for order in permutations(range(6)))
    assert gwkit.solve(gwkit.Space(a), gwkit.Space(b), "gw", init="search", backend=backend).value <= best + 1e-12


@pytest.mark.parametrize("method", ["gw", "pgw", "mpgw", pytest.param("ugw", marks=pytest.mark.slow)])
def test_every_method_recovers_a_shuffled_copy(method):
    rng = np.random.default_rng(0)
    blur = {"eps": 1e-4, "max_iterations": 5} if method == "ugw" else {}
    count = 12 if blur else 40
    points, order = on_sphere(rng, 3, count), rng.permutation(count)
    x, y = space(points, 1 / count), space(points[order], 1 / count)
    solution = gwkit.solve(x, y, method, init="search", **blur)
    assert np.array_equal(order[solution.plan.toarray().argmax(1)], np.arange(count))


def test_two_overlapping_sets_match_on_their_overlap():
    points = np.random.default_rng(0).uniform(size=(300, 2)) * [3, 1]
    left, right = points[points[:, 0] < 2], points[points[:, 0] > 0.8]
    solution = gwkit.solve(space(left, 1.0), space(right, 1.0), lam=1e-6, init="search")
    rows, columns = solution.plan.nonzero()
    assert np.array_equal(left[rows], right[columns])
    assert len(rows) == np.count_nonzero(left[:, 0] > 0.8)


@pytest.mark.parametrize("sizes", [(1, 1), (1, 5), (2, 3), (30, 7)])
@pytest.mark.parametrize("kind", ["zero", "asymmetric", "fused"])
@pytest.mark.filterwarnings("ignore:all points of")
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_never_worse_than_the_default_start(sizes, kind):
    rng = np.random.default_rng(0)
    x, y = (gwkit.Space(rng.uniform(size=(n, n)) * (kind != "zero")) for n in sizes)
    options = {"feature_cost": rng.uniform(size=sizes)} if kind == "fused" else {}
    assert gwkit.solve(x, y, init="search", **options).value <= gwkit.solve(x, y, **options).value + 1e-12
