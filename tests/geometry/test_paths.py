"""Shortest paths against SciPy's Dijkstra."""

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from gwkit.geometry.geodesics.dijkstra import distances_from, nearest_marked
from gwkit.geometry.graph import Graph
from gwkit.geometry.sampling import farthest_vertices

SIZE = 600  # several of the blocks that sampling scans


def random_edges(seed, count=2000, tied=False):
    rng = np.random.default_rng(seed)
    first, second = rng.integers(SIZE, size=(2, count))
    return first, second, rng.integers(0, 4, count).astype(float) if tied else rng.uniform(0.1, 1, count)


def reference(first, second, lengths):
    table = np.full((SIZE, SIZE), np.inf)
    np.minimum.at(table, (first, second), lengths)
    return dijkstra(csgraph_from_dense(table, null_value=np.inf), directed=False)


@pytest.mark.parametrize(
    "edges",
    [random_edges(0), random_edges(1, tied=True), random_edges(2, 300), random_edges(3, 20_000), random_edges(4, 0)],
    ids=["sparse", "tied and zero", "disconnected", "repeated edges", "no edges"],
)
def test_distances(edges):
    sources = np.arange(0, SIZE, 4)
    found = distances_from(Graph.of_edges(SIZE, *edges), sources)
    np.testing.assert_allclose(found, reference(*edges)[sources], rtol=1e-6)


def test_edges_added_later_count_as_much():
    edges = random_edges(5)
    graph = Graph.of_edges(SIZE, *(part[:500] for part in edges)).plus(*(part[500:] for part in edges))
    np.testing.assert_allclose(distances_from(graph, np.arange(SIZE)), reference(*edges), rtol=1e-6)


def test_the_matrix_holds_the_shortest_edge_both_ways():
    graph = Graph.of_edges(3, np.array([0, 1, 1]), np.array([1, 0, 2]), np.array([5.0, 2.0, 7.0]))
    assert graph.matrix(graph.lengths).toarray().tolist() == [[0, 2, 0], [2, 0, 7], [0, 7, 0]]


@pytest.mark.parametrize("count", [1, 2, 50, SIZE])
def test_each_sample_is_the_farthest_from_those_before(count):
    edges = random_edges(6)
    exact = reference(*edges)
    samples, cell, gaps = farthest_vertices(Graph.of_edges(SIZE, *edges), count, 17)
    left = np.minimum.accumulate(exact[samples])
    assert samples[0] == 17
    assert len(set(samples)) == count
    np.testing.assert_allclose(left[np.arange(count - 1), samples[1:]], left[:-1].max(1))
    np.testing.assert_allclose(gaps, left[-1])
    np.testing.assert_allclose(exact[samples[cell], np.arange(SIZE)], gaps)


@pytest.mark.parametrize(("step", "count"), [(1, 5), (7, 3), (100, 20)])
def test_nearest_marked_vertices(step, count):
    edges, marked = random_edges(7, 4000), np.arange(0, SIZE, step)
    exact = reference(*edges)[np.ix_(marked, marked)]
    first, second, lengths = nearest_marked(Graph.of_edges(SIZE, *edges), marked, count)
    np.testing.assert_allclose(lengths, exact[first, second])
    np.testing.assert_allclose(lengths.reshape(len(marked), -1), np.sort(exact)[:, 1 : count + 1])
