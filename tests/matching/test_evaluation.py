"""Errors, coverage and rejection against closed forms and SciPy."""

import numpy as np
import pytest
import trimesh
from scipy.sparse.csgraph import dijkstra

import gwkit
from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.a_star import distances_between
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.matching import evaluation

BALL = trimesh.creation.icosphere(3)
COUNT = len(BALL.vertices)
FOUND = np.random.default_rng(0).permutation(COUNT)


def on_ball(target=BALL):
    return gwkit.evaluate(FOUND, np.arange(COUNT), source=BALL, target=target)


def test_errors_on_a_sphere_are_arcs():
    arcs = np.arccos(np.sum(BALL.vertices * BALL.vertices[FOUND], axis=1).clip(-1, 1))
    result = on_ball((7 * BALL.vertices + 1e6, BALL.faces))
    assert (result.metric, result.coverage, result.rejected_share) == ("geodesic", 1, None)
    assert result.errors == pytest.approx(100 * arcs / np.sqrt(4 * np.pi), rel=0.04, abs=1e-4)


def test_searches_agree_with_dijkstra(assets):
    body = clean(gwkit.load(assets / "a.ply"))
    graph = geodesic_graph(body)
    first, second = np.random.default_rng(0).integers(graph.size, size=(2, 100))
    expected = dijkstra(graph.matrix(graph.lengths), indices=first)[np.arange(100), second]
    assert distances_between(graph, body.points, first, second)[0] == pytest.approx(expected)


def test_a_long_evaluation_takes_a_sample(monkeypatch):
    whole = on_ball()
    monkeypatch.setattr(evaluation, "_MOST_VISITS", 0)
    monkeypatch.setattr(evaluation, "_LEAST_SAMPLE", 300)
    sampled = on_ball()
    assert (len(sampled.errors), sampled.matched) == (300, COUNT)
    assert sampled.mean_error == pytest.approx(whole.mean_error, rel=0.1)


def test_a_vertex_off_the_surface_is_reached_in_a_straight_line():
    target = np.vstack([BALL.vertices, 2 * BALL.vertices[:1]]), BALL.faces
    result = gwkit.evaluate([[0, COUNT], [1, COUNT]], [[0, 0], [1, COUNT]], source=BALL, target=target)
    assert result.errors == pytest.approx([100 / np.sqrt(BALL.area), 0])


def test_a_cloud_and_unmatched_vertices():
    corners = np.array([[0, 0], [3, 0], [3, 4], [0, 4], [1, 1], [2, 2]])
    result = gwkit.evaluate([0, 2, 0, -1, -1, 1], [0, 1, 2, 3, -1, -1], source=corners, target=corners)
    assert result.metric == "euclidean"
    assert (result.mean_error, result.median_error) == pytest.approx((60, 80))
    assert (result.coverage, result.rejected_share) == (0.75, 0.5)
    assert result.share_within([0, 90, np.inf]) == pytest.approx([0.25, 0.5, 0.75])


def test_nothing_matched():
    result = gwkit.evaluate(np.full(COUNT, -1), FOUND, source=BALL, target=BALL)
    assert (result.mean_error, result.coverage, result.share_within(np.inf)) == (None, 0, 0)
