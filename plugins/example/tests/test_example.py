"""The plugins conform, and agree with POT."""

import numpy as np
import ot
import pytest
from gwkit_example.highs import HighsBackend
from gwkit_example.proximal import ProximalPoint
from gwkit_example.semirelaxed import SemiRelaxedGromovWasserstein

import gwkit
from gwkit.testing import check_backend, check_discrepancy


@pytest.fixture
def spaces():
    gwkit.register("relaxed", SemiRelaxedGromovWasserstein)
    gwkit.register("programme", HighsBackend)
    random = np.random.default_rng(0)
    return [gwkit.Space.from_points(random.random((count, 3))) for count in (13, 17)]


def test_the_backend_conforms():
    check_backend(HighsBackend)


@pytest.mark.parametrize("crowding", [None, 1, 1.5])
def test_the_discrepancy_conforms(crowding):
    check_discrepancy(SemiRelaxedGromovWasserstein, crowding=crowding)


@pytest.mark.parametrize("backend", ["numba", "pot", "programme"])
def test_it_reaches_the_plan_and_value_of_pot(spaces, backend):
    x, y = spaces
    plan, log = ot.gromov.semirelaxed_gromov_wasserstein(x.cost, y.cost, x.weights, log=True)
    found = gwkit.solve(x, y, "relaxed", init="product", backend=backend, tolerance=1e-10)
    assert found.value == pytest.approx(log["srgw_dist"], rel=1e-6)
    assert found.plan.toarray() == pytest.approx(plan, abs=1e-6)


def test_crowding_caps_what_a_target_point_takes(spaces):
    free, capped = (gwkit.solve(*spaces, "relaxed", crowding=limit).plan.sum(0).max() for limit in (None, 1.2))
    assert capped == pytest.approx(1.2 / 17)
    assert free > 1.01 * capped


@pytest.mark.parametrize("backend", ["numba", "pot"])
def test_the_solver_takes_the_steps_of_pots_proximal_method(spaces, backend):
    gwkit.register("gradual", ProximalPoint)
    x, y = spaces
    found = gwkit.solve(x, y, "gw", solver="gradual", backend=backend, weight=0.1, max_iterations=20)
    plan = ot.gromov.entropic_gromov_wasserstein(x.cost, y.cost, epsilon=0.1, max_iter=20, solver="PPA")
    assert found.plan.toarray() == pytest.approx(plan, abs=1e-6) and not found.converged
