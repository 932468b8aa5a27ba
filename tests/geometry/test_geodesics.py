"""Geodesics against closed forms and an exact solver."""

import igl
import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from gwkit import Shape, load
from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.dijkstra import distances_from
from gwkit.geometry.geodesics.node_graph import node_graph
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.geometry.geodesics.sweeping import distances_from_many
from gwkit.geometry.graph import Graph
from gwkit.geometry.subdivision import subdivided
from tests.geometry.surfaces import joined, moved, soup, sphere, square

SOURCES = np.array([0, 57, 101, 143])


def geodesics(shape, sources=SOURCES):
    """Distances from some vertices to all, in the shape's own numbering."""
    body = clean(shape)
    assert (body.new_index >= 0).all()
    return distances_from(geodesic_graph(body), body.new_index[sources])[:, body.new_index]


def mean_error(found, exact):
    apart = exact > 1e-6
    return np.mean(np.abs(found[apart] / exact[apart] - 1))


def arcs(points):
    return np.arccos(np.clip(points[SOURCES] @ points.T, -1, 1))


@pytest.mark.parametrize("seed", [None, 1], ids=["even", "random"])
@pytest.mark.parametrize("meshed", [True, False], ids=["mesh", "cloud"])
def test_on_a_sphere_they_are_great_circles(meshed, seed):
    shape = sphere(2000, seed)
    assert mean_error(geodesics(shape if meshed else Shape(shape.points)), arcs(shape.points)) < 0.02


@pytest.mark.parametrize("start", [7, np.random.default_rng(0)], ids=["given", "chosen"])
def test_a_thinned_cloud_keeps_its_great_circles_and_its_cells(start, monkeypatch):
    monkeypatch.setattr("gwkit.geometry.geodesics.node_graph._MOST_CLOUD_POINTS", 4000)
    body = clean(Shape(sphere(12_000, seed=1).points))
    nodes, cell, graph = node_graph(body, 300, start)
    points = body.points + body.origin
    assert mean_error(distances_from(graph, SOURCES), arcs(points[nodes])) < 0.03
    assert cell[nodes].tolist() == list(range(300)) and (start != 7 or nodes[0] == 7)
    gaps = cdist(points, points[nodes])
    assert np.mean(gaps[np.arange(len(points)), cell]) < 1.05 * gaps.min(1).mean()


def test_on_the_creature_they_agree_with_an_exact_solver(assets):
    shape = load(assets / "a.ply")
    sources = np.random.default_rng(0).choice(len(shape), 4, replace=False)
    every, none = np.arange(len(shape)), np.zeros(0, dtype=np.int64)
    exact = np.array(
        [igl.exact_geodesic(shape.points, shape.faces, every[[source]], none, every, none) for source in sources]
    )
    found = geodesics(shape, sources)
    assert mean_error(found, exact) < 0.02
    assert (found >= exact - 1e-5).all()  # each is the length of a real path on the surface


def test_in_a_plane_they_are_straight():
    shape = square(30)
    assert mean_error(geodesics(shape), cdist(shape.points[SOURCES], shape.points)) < 0.02


def test_they_go_around_a_slit():
    shape = square(21)
    centres = shape.points[shape.faces].mean(1)
    slit = (centres[:, 0] > 0.5) & (centres[:, 0] < 0.55) & (centres[:, 1] < 0.8)
    around = np.hypot(0.5, 0.8) + 0.05 + np.hypot(0.45, 0.8)
    assert geodesics(Shape(shape.points, shape.faces[~slit]), [0])[0, 20] == pytest.approx(around, rel=0.02)


def test_on_a_rolled_cloud_they_do_not_leap_between_layers():
    turns, heights = np.meshgrid(np.linspace(2 * np.pi, 6 * np.pi, 200), np.linspace(0, 8, 10))
    points = np.column_stack([(turns * np.cos(turns)).ravel(), (turns * np.sin(turns)).ravel(), heights.ravel()])
    unrolled = np.linalg.norm(np.diff(points[:200], axis=0), axis=1).sum()
    assert geodesics(Shape(points), [0])[0, 199] == pytest.approx(unrolled, rel=0.02)


def test_a_soup_has_the_distances_of_its_mesh():
    shape = sphere(1000)
    loose = soup(shape)
    assert mean_error(geodesics(loose), arcs(loose.points)) < 0.02


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, [4.5e5, 5.4e6, 300])])
def test_units_and_survey_coordinates_change_nothing(scale, shift):
    shape = sphere(seed=2)
    np.testing.assert_allclose(geodesics(moved(shape, scale, shift)) / scale, geodesics(shape), rtol=1e-5)


def test_they_cross_an_edge_that_three_sheets_share():
    flat = square(13)
    fin = Shape(flat.points[:, [2, 1, 0]] + [0.5, 0, 0], flat.faces)
    shape = joined(flat, fin)
    unfolded = fin.points[:, [2, 1, 0]] * [1, 1, 0] + [0.5, 0, 0]
    assert mean_error(geodesics(shape, [0])[0, len(flat) :], np.linalg.norm(unfolded, axis=1)) < 0.02


def test_faces_without_area_open_no_shortcut():
    flat = square(13)
    # A vertex in the middle of a face's edge, with a flat face closing the crack.
    (start, end, apex), middle = flat.faces[70], len(flat)
    points = np.vstack([flat.points, flat.points[[start, end]].mean(0)])
    split = [[start, middle, apex], [middle, end, apex], [start, end, middle]]
    shape = Shape(points, np.vstack([np.delete(flat.faces, 70, axis=0), split]))
    found, straight = geodesics(shape, np.arange(len(shape))), cdist(points, points)
    assert (found >= straight - 1e-6).all()
    assert mean_error(found, straight) < 0.02


@pytest.mark.parametrize("meshed", [True, False], ids=["mesh", "cloud"])
def test_separate_pieces_are_joined_across_their_gaps(meshed):
    shape = joined(*(moved(square(), shift=[1.5 * place, 0, 0]) for place in (2, 0, 4, 1, 3)))
    found = geodesics(shape if meshed else Shape(shape.points))
    assert mean_error(found, cdist(shape.points[SOURCES], shape.points)) < 0.03


@pytest.mark.parametrize(
    ("points", "faces"),
    [
        ([[1, 2, 3]], None),
        ([[0, 0, 0], [3, 4, 0]], None),
        ([[1, 1, 1]] * 5, None),
        ([[0], [1], [5]], None),
        (np.eye(5), None),
        ([[0, 0], [3, 0], [0, 4]], [[0, 1, 2]]),
        ([[0, 0, 0], [1, 0, 0], [3, 0, 0]], [[0, 1, 2]]),
        ([[1, 1, 1]] * 3, [[0, 1, 2]]),
        (np.eye(4, 3), [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]),
    ],
    ids=["point", "pair", "coincident", "1D", "5D", "2D triangle", "collinear", "collapsed", "tetrahedron"],
)
def test_on_tiny_shapes_they_are_straight(points, faces):
    shape = Shape(points, faces)
    np.testing.assert_allclose(geodesics(shape, np.arange(len(shape))), cdist(points, points), rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_sweeping_agrees_with_scipy_on_a_graph_with_repeats_and_islands(seed):
    rng = np.random.default_rng(seed)
    (first, second), lengths = rng.integers(300, size=(2, 500)), rng.random(500) + 0.01
    first, second, lengths = (
        np.append(first, second[:50]),
        np.append(second, first[:50]),
        np.append(lengths, lengths[-50:]),
    )
    dense = np.full((300, 300), np.inf)
    np.minimum.at(dense, (first, second), lengths)
    found = distances_from_many(Graph.of_edges(300, first, second, lengths), np.arange(200))
    np.testing.assert_allclose(found, shortest_path(dense, directed=False)[:200], rtol=1e-5)


def test_vertices_in_line_are_linked_alike_in_any_placement():
    coarse = sphere(40)
    points, faces = subdivided(coarse.points, coarse.faces, 0.15)
    turned = Rotation.random(random_state=0).apply(points) + 7
    np.testing.assert_allclose(geodesics(Shape(turned, faces)), geodesics(Shape(points, faces)), atol=1e-9)
