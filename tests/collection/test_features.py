"""Labelled graphs in one call, against POT's fused GW."""

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import gwkit

RNG = np.random.default_rng(0)
SPACES = [gwkit.Space.from_points(RNG.random((count, 2))) for count in (9, 12, 10)]


@pytest.mark.parametrize("labelled", [False, True])
def test_each_distance_is_the_root_of_the_fused_value(labelled):
    features = [RNG.choice(["C", "N", "O"], len(each)) if labelled else RNG.random((len(each), 3)) for each in SPACES]
    found = gwkit.pairwise(SPACES, "gw", features=features, alpha=0.3, init="product")
    for i, j in (0, 1), (0, 2), (1, 2):
        costs = 1.0 * (features[i][:, None] != features[j]) if labelled else cdist(features[i], features[j]) ** 2
        expected = ot.gromov.fused_gromov_wasserstein2(costs, SPACES[i].cost, SPACES[j].cost, alpha=0.3)
        assert found[i, j] ** 2 == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "features", [[np.ones(9)], [np.ones((9, 2))] * 3, [np.full(len(each), np.nan) for each in SPACES]]
)
def test_features_that_do_not_fit_are_refused(features):
    with pytest.raises(gwkit.InputError, match="features"):
        gwkit.pairwise(SPACES, features=features)
