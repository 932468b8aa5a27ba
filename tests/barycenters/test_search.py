"""Barycenters of spaces: their number of points, and their value beside POT's."""

import numpy as np
import ot
import pytest

import gwkit


def triple(seed, count=20):
    return [gwkit.Space.from_points(each) for each in np.random.default_rng(seed).normal(size=(3, count, 2))]


@pytest.mark.parametrize("samples", [7, 20, 26])
def test_samples_is_the_number_of_points(samples):
    found = gwkit.barycenter(triple(0), method="gw", samples=samples)
    assert len(found.space) == samples and found.space.mass == pytest.approx(1)
    assert [plan.shape for plan in found.plans] == [(samples, 20)] * 3


@pytest.mark.parametrize("seed", range(5))
def test_the_value_is_no_higher_than_pots(seed):
    costs = [space.cost for space in triple(seed)]
    centre, log = ot.gromov.gromov_barycenters(20, costs, random_state=seed, log=True, max_iter=50)
    pairs = zip(costs, log["T"], strict=True)
    theirs = np.mean(
        [np.einsum("ikjl,ij,kl->", np.subtract.outer(centre, cost) ** 2, plan, plan) for cost, plan in pairs]
    )
    assert gwkit.barycenter(triple(seed), method="gw").value <= 1.001 * theirs
