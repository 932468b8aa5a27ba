"""`metric_space` against great circles, areas and straight lines."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

import gwkit
from gwkit.errors import InputError, OptionError
from gwkit.metrics import measured

BALL = trimesh.creation.icosphere(3, radius=2)


def arcs(points):
    return 2 * np.arccos(np.clip(points @ points.T / 4, -1, 1))


def error(space, points):
    true = arcs(points[space.vertices])
    return np.abs(space.cost - true).sum() / true.sum()


@pytest.mark.parametrize(("samples", "nodes"), [(None, 20_000), (60, 20_000), (60, 300), (10**6, 20_000)])
def test_a_mesh_has_its_great_circles_and_its_area(monkeypatch, samples, nodes):
    monkeypatch.setattr(measured, "_NODES", nodes)
    space = gwkit.metric_space(BALL, samples)
    assert len(space) == len(set(space.vertices)) == min(samples or 642, 642)
    assert error(space, BALL.vertices) < 0.02 and np.array_equal(space.cost, space.cost.T)
    assert space.mass == pytest.approx(BALL.area) and space.weights.max() < 2 * space.weights.mean()


def test_a_scan_has_them_too_however_unevenly_it_is_sampled():
    points = np.random.default_rng(0).normal(size=(9000, 3))
    points = 2 * points / np.linalg.norm(points, axis=1, keepdims=True)
    points = points[(points[:, 2] > 0) | (np.arange(len(points)) % 3 == 0)]
    space = gwkit.metric_space(points, 200, "geodesic")
    assert error(space, points) < 0.02 and space.mass == pytest.approx(16 * np.pi, rel=0.05)
    assert space.weights @ (points[space.vertices, 2] > 0) == pytest.approx(space.mass / 2, rel=0.1)


def test_vertices_keep_the_files_numbers_and_pieces_are_joined():
    far = BALL.vertices + np.array([10, 0, 0])
    points = np.vstack([[np.nan] * 3, BALL.vertices, [50, 50, 50], far])
    space = gwkit.metric_space((points, np.vstack([BALL.faces + 1, BALL.faces + 644])))
    assert space.vertices.tolist() == [*range(1, 643), *range(644, 1286)]
    assert space.cost[:642, 642:].min() == pytest.approx(6) and 14 < space.cost.max() < 6 + 4 * np.pi


@pytest.mark.parametrize("metric", ["geodesic", "euclidean"])
def test_normalize_removes_the_unit_and_power_raises_the_costs(metric):
    plain = gwkit.metric_space(BALL, 30, metric)
    scaled = gwkit.metric_space((1024 * BALL.vertices, BALL.faces), 30, metric, power=2, normalize=True)
    np.testing.assert_allclose(scaled.cost, plain.cost**2 / BALL.area, rtol=1e-5)
    np.testing.assert_allclose(scaled.weights, plain.weights / BALL.area)


@pytest.mark.parametrize(
    "form",
    [
        lambda points: points,
        lambda points: cdist(points, points),
        lambda points: gwkit.Space.from_points(points, power=2),
    ],
)
def test_points_matrices_and_spaces_give_one_space(form):
    points = np.random.default_rng(0).random((40, 2))
    whole, some = gwkit.metric_space(form(points)), gwkit.metric_space(form(points), 10, weights=np.full(40, 3))
    np.testing.assert_allclose(whole.cost, cdist(points, points))
    np.testing.assert_allclose(whole.weights, 1 / 40)
    np.testing.assert_allclose(some.weights, 3 * np.bincount(cdist(points[some.vertices], points).argmin(0)))


def test_match_and_pairwise_take_its_spaces(assets):
    x, y = (gwkit.metric_space(assets / name, 80, normalize=True) for name in ("a.ply", "part.ply"))
    assert (gwkit.match(x, x).target_index == np.arange(80)).mean() > 0.95
    distances = gwkit.pairwise([x, y, x], "gw")
    assert distances[0, 2] < 1e-3 * distances[0, 1]


@pytest.mark.parametrize("take", [gwkit.metric_space, gwkit.Space, lambda paths: gwkit.match(paths, paths)])
@pytest.mark.parametrize("pieces", [2, 4])
def test_a_graph_in_pieces_is_called_so(take, pieces):
    nodes = np.arange(12)
    paths = np.where(nodes[:, None] % pieces == nodes % pieces, np.abs(nodes[:, None] - nodes), np.inf)
    with pytest.raises(InputError, match=r"\[0, 1\] is infinite.* pieces .* largest finite distance"):
        take(paths)


@pytest.mark.parametrize("options", [{"metric": "taxi"}, {"samples": 0}, {"power": -1}], ids=str)
def test_bad_options_are_named(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        gwkit.metric_space(BALL, **options)
