"""Farthest-point sampling against brute force."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gwkit.geometry.sampling import farthest_points


@pytest.mark.parametrize("count", [1, 40, 200])
@pytest.mark.parametrize(("dimension", "offset"), [(1, 0), (3, 0), (7, 0), (3, 5e6)])
def test_samples_and_cells(dimension, offset, count):
    points = np.random.default_rng(dimension).normal(size=(200, dimension)) + offset
    distances, expected = cdist(points, points), [11]
    while len(expected) < count:
        expected.append(distances[expected].min(0).argmax())

    samples, cell, gaps = farthest_points(points, count, 11)
    assert samples.tolist() == expected
    np.testing.assert_array_equal(cell, distances[expected].argmin(0))
    np.testing.assert_allclose(gaps, distances[expected].min(0))
