"""Odd input that `solve` accepts, and bad input that it refuses."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from gwkit import InputError, Space, solve
from tests.solvers.reference import BACKENDS, METHODS, pair

VARIANTS = [(method, {}) for method in METHODS] + [(method, {"eps": 0.05}) for method in METHODS[:3]]
every_variant = pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)
every_backend = pytest.mark.parametrize("backend", BACKENDS)


@every_backend
@every_variant
def test_points_without_mass_change_nothing(method, options, backend):
    x, y = pair(1, "dense", sizes=(5, 6))
    padded_x = Space.from_points(np.insert(x.points, 2, 50, axis=0), np.insert(x.weights, 2, 0))
    padded_y = Space(np.pad(y.cost, (1, 0), constant_values=9), np.append(0, y.weights))
    features = np.random.default_rng(0).random((6, 7)) / 20
    kept = np.ix_([0, 1, 3, 4, 5], range(1, 7))
    options = {"backend": backend, **options}
    plain = solve(x, y, method, feature_cost=features[kept], init=features[kept], **options)
    padded = solve(padded_x, padded_y, method, feature_cost=features, init=features, **options)
    assert isinstance(padded.plan, csr_array)
    assert (padded.value, padded.mass) == pytest.approx((plain.value, plain.mass))
    np.testing.assert_allclose(padded.plan.toarray()[kept], plain.plan.toarray())


@every_backend
@every_variant
@pytest.mark.parametrize("sizes", [(1, 1), (1, 4), (4, 1), (3, 4)])
@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.filterwarnings("ignore:all points of")
def test_spaces_without_extent_match_at_no_cost(power, sizes, method, options, backend):
    x, y = (Space.from_points(np.ones((count, 2)), power=power) for count in sizes)
    result = solve(x, y, method, backend=backend, **options)
    assert (result.value, result.mass) == pytest.approx((0, 1), abs=1e-9)
    assert result.converged


@every_backend
@pytest.mark.parametrize("loss", ["square", "kl", 1.5])
def test_gw_to_one_point_has_a_closed_form(loss, backend):
    x, y = Space([[0]]), pair()[1]
    expected = y.weights @ y.cost ** {"square": 2, "kl": 1}.get(loss, loss) @ y.weights
    assert solve(x, y, "gw", loss=loss, backend=backend).value == pytest.approx(expected)


@every_backend
def test_integer_lists_are_taken_as_they_are(backend):
    x, y = Space([[0, 1], [1, 0]], [2, 2]), Space([[0, 3], [3, 0]], [2, 2])
    assert solve(x, y, "gw", backend=backend).value == pytest.approx(2 * 2 * 2 * (3 - 1) ** 2)


@every_backend
@pytest.mark.parametrize("eps", [0, 0.05])
@pytest.mark.parametrize("error", [-1e-7, -1e-10, -1e-15, 1e-15, 1e-10, 1e-7])
def test_rounding_in_a_mass_is_accepted(error, eps, backend):
    x, y = pair(sizes=(5, 6))
    options = {"eps": eps, "backend": backend, "init": "product"}
    expected = pytest.approx(solve(x, y, "gw", **options).value, rel=1e-3)
    assert solve(x, y, "mpgw", mass=1 + error, **options).value == expected
    assert solve(x, Space(y.cost, y.weights * (1 + error)), "gw", **options).value == expected


@every_backend
@pytest.mark.parametrize("unit", [1e-30, 1e30])
@pytest.mark.parametrize("method", METHODS[:3])
def test_the_unit_of_mass_only_scales_the_value(method, unit, backend):
    scaled = solve(*pair(masses=(unit, unit)), method, backend=backend)
    assert scaled.value / unit**2 == pytest.approx(solve(*pair(), method, backend=backend).value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mpgw", "mass": 1.01}, "mass 1.01 is more than .* at most 1"),
        ({"method": "mpgw", "mass": 0}, "mass is 0; .* above 0"),
        ({"method": "mpgw", "mass": np.nan}, "mass is nan"),
        ({"method": "ugw", "eps": 0}, "eps is 0; .* above 0"),
        ({"method": "ugw", "rho": np.inf}, "rho is inf"),
        ({"method": "gw", "lam": 1}, "no parameter 'lam'; it takes eps"),
        ({"method": "qgw"}, "choose from .*gw, mpgw, pgw, .*ugw"),
        ({"backend": "abacus"}, "choose from .*numba, pot"),
        ({"lam": -1}, "lam is -1; .* at least 0"),
        ({"algorithm": 3}, "choose from 1, 2"),
        ({"loss": 0.5}, "loss is 0.5; give 'square', 'kl' or an exponent"),
        ({"loss": "huber"}, "loss is 'huber'"),
        ({"init": "best"}, "choose from auto, .*flb-uot"),
        ({"init": "pot"}, "needs two spaces from Space.from_points"),
        ({"init": np.ones((12, 9))}, r"give a plan of shape \(9, 12\)"),
        ({"init": -np.ones((9, 12))}, "init.* is negative"),
        ({"init": np.full((9, 12), np.nan)}, "init.* is NaN"),
        ({"feature_cost": np.ones((9, 9))}, r"feature_cost has shape \(9, 9\)"),
        ({"feature_cost": np.full((9, 12), np.inf)}, "feature_cost.* infinite"),
        ({"alpha": 0}, "alpha is 0"),
        ({"tolerance": -1}, "tolerance is -1"),
        ({"max_iterations": 2.5}, "whole number"),
    ],
)
def test_a_bad_option_is_named_in_one_line(options, message):
    with pytest.raises(InputError, match=message) as raised:
        solve(*pair(), **options)
    assert "\n" not in str(raised.value)


def test_gw_refuses_unequal_masses():
    with pytest.raises(InputError, match="equal total weights, and these are 1 and 2"):
        solve(*pair(masses=(1, 2)), "gw")


def test_a_bare_matrix_is_refused():
    with pytest.raises(InputError, match=r"y is a ndarray, not a Space; .* a matrix to gwkit\.Space"):
        solve(Space([[0]]), np.zeros((1, 1)))


def test_a_loss_that_would_overflow_is_refused():
    with pytest.raises(InputError, match="overflow"):
        solve(Space([[0, 1e90], [1e90, 0]]), Space([[0]]), loss=4)
