"""Arrays from other libraries, and inputs that leave nothing to match."""

import networkx
import numpy as np
import pytest
from scipy.sparse import coo_matrix, csr_array
from scipy.spatial.distance import cdist

import gwkit
from gwkit.geometry.graph import Graph

POINTS = np.random.default_rng(0).random((40, 3))
COST = cdist(POINTS, POINTS)


class Tensor:
    """Refuses NumPy as PyTorch's does, while it needs a gradient or is bfloat16."""

    def __init__(self, values, obstacles=("gradient", "bfloat16")):
        self.values, self.obstacles, self.shape = values, set(obstacles), values.shape

    def __array__(self, *arguments, **options):
        if self.obstacles:
            raise RuntimeError(self.obstacles)
        return self.values

    def detach(self):
        return Tensor(self.values, self.obstacles - {"gradient"})

    def double(self):
        return Tensor(self.values, self.obstacles - {"bfloat16"})

    def is_floating_point(self):
        return True

    def cpu(self):
        return self

    to_dense = cpu


@pytest.mark.parametrize("kind", [csr_array, coo_matrix, Tensor])
def test_other_kinds_of_array(kind):
    assert np.array_equal(gwkit.Space(kind(COST)).cost, COST)
    for given in kind(POINTS), kind(COST):
        assert np.array_equal(gwkit.match(given, POINTS[::-1]).target_index, np.arange(40)[::-1])


def test_only_rounding_may_be_negative():
    assert np.array_equal(gwkit.Space(COST - 1e-7 * np.eye(40)).cost, COST)
    assert gwkit.match(COST - 1e-7 * np.eye(40), COST).settings["metric"] == "precomputed"
    with pytest.raises(gwkit.InputError, match="negative"):
        gwkit.Space(COST - 1e-3 * np.eye(40))


def test_a_graph_is_told_what_to_pass():
    for use in gwkit.Space, lambda graph: gwkit.match(graph, POINTS):
        with pytest.raises(gwkit.InputError, match="floyd_warshall_numpy"):
            use(networkx.path_graph(5))


def test_degenerate_problems_get_a_warning():
    space = gwkit.Space(COST)
    with pytest.warns(gwkit.GwkitWarning, match="plan is empty.* feature_cost"):
        assert gwkit.solve(space, space, feature_cost=np.full((40, 40), 50)).mass == 0
    with pytest.warns(gwkit.GwkitWarning, match="all points of y coincide"):
        gwkit.solve(space, gwkit.Space.from_points(np.ones((5, 2))), "gw")
    with pytest.warns(gwkit.GwkitWarning, match="source: its 70 points coincide in 41 places"):
        gwkit.match(np.vstack([POINTS, np.zeros((30, 3))]), POINTS)
    with pytest.warns(gwkit.GwkitWarning, match="samples is 500, but only 40"):
        gwkit.match(COST, COST, samples=500)


def test_edges_in_32_bits_do_not_overflow():
    first, second = np.array([[60_000], [69_999]], np.int32)
    assert [each.tolist() for each in Graph.of_edges(70_000, first, second, np.ones(1)).edges()[:2]] == [
        [60_000, 69_999],
        [69_999, 60_000],
    ]
