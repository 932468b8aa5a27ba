"""Spaces: what they compute, and what they refuse."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gwkit import InputError, Space

POINTS = np.random.default_rng(0).random((300, 3))
WEIGHTS = np.random.default_rng(1).random(300)
DISTANCES = cdist(POINTS, POINTS)


@pytest.mark.parametrize("power", [0.5, 1, 2, 3])
def test_points_give_their_distances_to_the_power(power):
    space, cost = Space.from_points(POINTS, WEIGHTS, power), DISTANCES**power
    np.testing.assert_allclose(space.cost_rows(np.array([7, 2])), cost[[7, 2]])
    np.testing.assert_allclose(space.eccentricity, cost**2 @ WEIGHTS)
    np.testing.assert_allclose(space.cost, cost)
    assert space.mean_square_cost == pytest.approx(np.average(cost**2, weights=np.outer(WEIGHTS, WEIGHTS)))
    assert cost.max() <= space.cost_bound <= 2**power * cost.max()


def test_the_mean_square_cost_of_a_large_cloud_is_close():
    points = np.random.default_rng(0).random(100_000)
    # With density 2 t on [0, 1] the variance is 1 / 18.
    assert Space.from_points(points, weights=points).mean_square_cost == pytest.approx(2 / 18, rel=0.05)


def test_only_squared_distances_have_factors():
    left, right = Space.from_points(POINTS + 1e6, power=2).factors
    np.testing.assert_allclose(left @ right.T, DISTANCES**2, atol=1e-8)
    assert Space.from_points(POINTS).factors is None
    assert Space(DISTANCES**2).factors is None


def test_defaults_are_plain_distances_and_a_total_mass_of_one():
    space = Space.from_points([0, 3, 7, 8])
    assert space.cost[0].tolist() == [0, 3, 7, 8]
    assert space.weights.tolist() == [0.25] * 4
    assert repr(space) == "Space(4 points, mass 1)"


@pytest.mark.parametrize("place", [(0, 1), (299, 0), (130, 290)])
def test_one_entry_breaks_symmetry_but_rounding_does_not(place):
    for change, symmetric in (1e-15, True), (1e-6, False):
        cost = DISTANCES.copy()
        cost[place] += change
        assert Space(cost).symmetric is symmetric


@pytest.mark.parametrize("space", [Space(DISTANCES**2, WEIGHTS), Space.from_points(POINTS, WEIGHTS, 2)])
def test_take_keeps_costs_and_masses(space):
    kept = np.array([5, 1, 200])
    np.testing.assert_allclose(space.take(kept).cost, DISTANCES[np.ix_(kept, kept)] ** 2)
    np.testing.assert_array_equal(space.take(kept).weights, WEIGHTS[kept])
    assert space.take(kept, np.ones(3)).mass == 3


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (Space, ([[0, np.nan], [1, 0]],), r"cost\[0, 1\] is NaN"),
        (Space, ([[0, 1], [np.nan, 0]],), r"cost\[1, 0\] is NaN or infinite"),
        (Space, ([[0, -1], [1, 0]],), r"cost\[0, 1\] is negative"),
        (Space, (np.ones((3, 2)),), "give a square matrix"),
        (Space, (np.empty((0, 0)),), r"shape \(0, 0\)"),
        (Space, ([[0, 1], [1]],), "rectangular array"),
        (Space, ([[1j]],), "real numbers"),
        (Space, ([[1e200]],), "costs reach 1e"),
        (Space, (np.eye(2), [1]), "one weight for each of the 2 points"),
        (Space, (np.eye(2), [1, -1]), r"weights\[1\] is negative"),
        (Space, (np.eye(2), [np.nan, 1]), r"weights\[0\] is NaN"),
        (Space, (np.eye(2), [0, 0]), "all zero"),
        (Space, (np.eye(2), [1e308, 1e308]), "weights add up to inf"),
        (Space, (np.eye(2), [1e-200, 0]), "weights add up to 1e-200"),
        (Space.from_points, ([],), "one row for each point"),
        (Space.from_points, (np.ones((2, 2, 2)),), "one row for each point"),
        (Space.from_points, ([[0, np.nan]],), r"points\[0, 1\] is NaN"),
        (Space.from_points, ([0, 1e200], None, 2), "costs reach"),
        (Space.from_points, ([0, 1], None, 0), "power is 0"),
    ],
)
def test_bad_input_is_named_in_one_line(build, arguments, message):
    with pytest.raises(InputError, match=message) as raised:
        build(*arguments)
    assert "\n" not in str(raised.value)
