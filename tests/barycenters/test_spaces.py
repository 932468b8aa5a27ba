"""Barycenters of spaces, against POT and closed forms."""

import numpy as np
import ot
import pytest
from scipy.spatial.distance import pdist

import gwkit
from gwkit.barycenters.alternation import averaged
from gwkit.errors import OptionError
from gwkit.problems.losses import SQUARE, as_loss


def spaces(sizes=(30, 24, 41), dimensions=(2, 4, 3), seed=0):
    rng = np.random.default_rng(seed)
    return [gwkit.Space.from_points(rng.normal(size=shape), power=2) for shape in zip(sizes, dimensions, strict=True)]


@pytest.mark.parametrize("backend", ["numba", "pot"])
@pytest.mark.parametrize(
    "options",
    [{"method": "gw"}, {"lam": [50, 8, 3]}, {"method": "mpgw", "mass": [1, 0.7, 0.5]}, {"method": "gw", "loss": "kl"}],
)
def test_the_objective_never_rises(backend, options):
    result = gwkit.barycenter(spaces((10, 8, 13)), [1, 2, 3], backend=backend, tolerance=1e-9, **options)
    assert len(result.history) > 1
    assert np.all(np.diff(result.history) <= 1e-9 * result.history[0])
    assert result.converged


def test_the_value_is_the_weighted_sum_of_the_discrepancies():
    inputs, shares = spaces(), np.array([0.2, 0.3, 0.5])
    result = gwkit.barycenter(inputs, shares, lam=20)
    assert len(result.space) == 30
    total = 0
    for space, plan, share in zip(inputs, result.plans, shares, strict=True):
        plan = plan.toarray()
        losses = (result.space.cost[:, None, :, None] - space.cost[None, :, None, :]) ** 2
        total += share * (np.einsum("ijkl,ij,kl", losses, plan, plan) + 20 * (2 - 2 * plan.sum() ** 2))
    assert result.value == pytest.approx(total)


def test_with_equal_masses_and_a_large_lam_the_update_is_pots():
    inputs, shares = spaces(), np.array([0.5, 0.3, 0.2])
    plans = [gwkit.solve(inputs[0], space, lam=1e6).plan for space in inputs]
    theirs = ot.gromov.update_barycenter_structure(
        [plan.toarray() for plan in plans], [space.cost for space in inputs], shares, inputs[0].weights, target=False
    )
    assert np.allclose(averaged(inputs, plans, shares, SQUARE)[0], theirs)


def test_the_kl_update_cannot_be_improved():
    rng, loss, shares = np.random.default_rng(1), as_loss("kl"), np.array([0.4, 0.6])
    inputs = [gwkit.Space(rng.uniform(1, 3, (size, size))) for size in (4, 5)]
    plans = [rng.uniform(size=(3, size)) for size in (4, 5)]

    def objective(cost):
        parts = (loss(cost[:, None, :, None], space.cost[None, :, None, :]) for space in inputs)
        return shares @ [np.einsum("ijkl,ij,kl", part, plan, plan) for part, plan in zip(parts, plans, strict=True)]

    best = averaged(inputs, plans, shares, loss)[0]
    assert all(objective(best + rng.normal(0, 1e-3, (3, 3))) > objective(best) for _ in range(20))


def test_a_point_without_mass_is_dropped():
    points = np.random.default_rng(0).normal(size=(20, 2))
    first, second = (gwkit.Space.from_points(p, np.ones(len(p)), 2) for p in (np.vstack([points, [40, 40]]), points))
    result = gwkit.barycenter([first, second], method="mpgw", mass=20, weights=[0, 1])
    assert np.allclose(pdist(result.points), pdist(points))


@pytest.mark.parametrize("options", [{"method": "ugw"}, {"eps": 0.1}, {"loss": 3}])
@pytest.mark.parametrize("inputs", [spaces(), [np.eye(3), np.eye(3)]])
def test_what_has_no_closed_form_says_so(inputs, options):
    with pytest.raises(OptionError, match="barycenter"):
        gwkit.barycenter(inputs, **options)
