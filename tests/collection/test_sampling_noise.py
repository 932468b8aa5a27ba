"""Distances do not depend on how a file numbers or places its points, and say when sampling decides them."""

import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gwkit
from tests.matching.measures import ROTATION, biped, dog


@pytest.mark.parametrize("kind", ["mesh", "cloud", "matrix"])
def test_a_renumbered_and_moved_copy_is_sampled_alike(kind):
    shape = dog().shape
    order = np.random.default_rng(0).permutation(len(shape))
    items = [(shape.points, shape.faces), (shape.points[order] @ ROTATION + 7, np.argsort(order)[shape.faces])]
    if kind != "mesh":
        items = [points if kind == "cloud" else cdist(points, points) for points, _ in items]
    assert gwkit.pairwise(items, normalize=True)[0, 1] < 1e-5  # another sampling is at 0.03


def test_differences_below_the_noise_are_doubted_and_larger_ones_are_not():
    with pytest.warns(gwkit.GwkitWarning, match="two samplings.*--samples.*atlas"):
        gwkit.pairwise([dog().shape, dog("standing", 1400).shape], normalize=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gwkit.pairwise([dog().shape, biped().shape], normalize=True)
