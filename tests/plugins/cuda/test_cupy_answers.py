"""The cupy backend's answers, against the conformance suite and the numba backend. It imports no test library."""

import numpy as np
import pytest
from scipy.special import logsumexp

import gwkit
from gwkit.interfaces import Objective, Polytope, Problem
from gwkit.interfaces.defaults import dense_gradient
from gwkit.problems.losses import as_loss
from gwkit.problems.plans import ProductPlan, inner
from gwkit.testing import check_backend
from gwkit_plugins.backends.cupy import CupyBackend, gradient, source
from gwkit_plugins.backends.numba import NumbaBackend

pytestmark = pytest.mark.usefixtures("device")
PRECISIONS = [("float64", 1e-8), ("float32", 1e-4)]


def spaces(*sizes):
    random = np.random.default_rng(0)
    weights = (random.uniform(1, 2, size) for size in sizes)
    return [gwkit.Space.from_points(random.random((len(each), 3)), each / each.sum()) for each in weights]


@pytest.mark.parametrize(("precision", "rtol"), PRECISIONS)
def test_conforms(precision, rtol):
    check_backend(CupyBackend({"precision": precision, "host_points": 0}), rtol=rtol)


@pytest.mark.parametrize(("precision", "rtol"), PRECISIONS)
@pytest.mark.parametrize(
    "options",
    [
        dict(method="gw"),
        dict(method="pgw", lam=0.05, init="auto"),
        dict(method="mpgw", mass=0.6, loss=1.5),
        dict(method="ugw", rho=1.0, eps=0.05),
        dict(method="mpgw", mass=0.6, eps=0.05, feature_cost=np.random.default_rng(1).random((13, 11))),
        dict(method="pgw", lam=0.02, truncate=0.05, support=np.argwhere(np.tri(13, 11)), init="auto"),
        dict(method="mpgw", mass=0.6, truncate=0.05),
    ],
    ids=["gw", "pgw", "mpgw", "ugw", "entropic", "support", "truncated"],
)
def test_methods_agree_with_numba(options, precision, rtol):
    x, y, options = *spaces(13, 11), {"init": "product"} | options
    ours = gwkit.solve(x, y, backend="cupy", precision=precision, host_points=0, **options)
    theirs = gwkit.solve(x, y, **options)
    assert ours.converged and ours.mass > 0.1
    assert ours.value == pytest.approx(theirs.value, rel=rtol)
    assert abs(ours.plan - theirs.plan).max() < 1e-3


def test_barycenter_agrees_with_numba():
    engines = dict(backend="cupy", host_points=0), dict(backend="numba")
    ours, theirs = (gwkit.barycenter(spaces(7, 6), method="gw", **engine) for engine in engines)
    np.testing.assert_allclose(ours.space.cost, theirs.space.cost, atol=1e-8)


@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 256), (35, 259), (259, 35)])
@pytest.mark.parametrize("loss", ["square", "kl", 1, 1.5])
def test_line_search_on_asymmetric_fused_problems_across_block_edges(n, m, loss, monkeypatch):
    monkeypatch.setattr(source, "_MOST_GRID_ROWS", 17)
    monkeypatch.setattr(gradient, "OPERATIONS_PER_LAUNCH", 10**6)
    random, backend = np.random.default_rng(2), CupyBackend()
    x, y = (gwkit.Space(random.random((size, size))) for size in (n, m))
    plans = Polytope(x.weights, y.weights, 0.9)
    problem = Problem(x, y, Objective(plans), as_loss(loss), random.random((n, m)))
    reference, exact = dense_gradient(problem), NumbaBackend().transport(plans)
    start = exact(random.random((n, m)))
    walker, here = backend.walker(problem, start, backend.transport(plans)), reference(start)

    vertex = walker.best_vertex(-0.3)
    assert walker.slope(vertex) == pytest.approx(inner(here, exact(here)), rel=1e-10)
    there = reference(vertex)
    assert walker.aim(vertex) == pytest.approx(inner(there, vertex), rel=1e-10)
    walker.advance(0.25)
    probe = ProductPlan(random.random(n), random.random(m))
    assert walker.slope(probe) == pytest.approx(inner(0.75 * here + 0.25 * there, probe), rel=1e-10)


@pytest.mark.parametrize("shape", [(1, 1), (8, 32), (9, 33), (261, 70)])
def test_sweeps_across_block_edges(shape):
    random, backend = np.random.default_rng(3), CupyBackend()
    logits = 5 * random.normal(size=shape) - 2000
    on_device = backend.to_device(logits)
    for host, matrix in (logits, on_device), (logits.T, on_device.T):
        potentials = random.normal(size=host.shape[1])
        potentials[1::5] = -np.inf
        swept = backend.to_host(backend.sweep(matrix)(backend.to_device(potentials)))
        np.testing.assert_allclose(swept, logsumexp(host + potentials, 1), rtol=1e-14)


def test_a_match_runs_its_descents_on_the_device(monkeypatch, assets):
    def on_host(*_):
        pytest.fail("a gradient was taken on the host")

    source, target = (gwkit.load(assets / f"scans/{name}.ply").points[::3] for name in ("side", "slant"))
    theirs = gwkit.match(source, target, rigid=True, threads=1)
    monkeypatch.setattr("gwkit.interfaces.backend.listed_pair_gradient", on_host)
    monkeypatch.setattr("gwkit.interfaces.backend.dense_gradient", on_host)
    ours = gwkit.match(source, target, rigid=True, threads=1, backend="cupy", host_points=0)
    assert np.mean(ours.target_index == theirs.target_index) > 0.98
