"""The linear step, against `ot.emd` and a general linear programme. Each solver sees several costs in turn."""

import numpy as np
import ot
import pytest

from gwkit import registry
from gwkit.interfaces import Polytope
from gwkit_plugins.backends.numba.costs import NO_MATRIX, Costs
from gwkit_plugins.backends.numba.simplex import Simplex
from tests.solvers import reference

SHAPES = [(1, 1), (1, 9), (9, 1), (2, 2), (12, 12), (12, 18), (3, 70), (70, 3)]
WEIGHTS = {
    "uniform": lambda rng, count: np.ones(count),
    "whole": lambda rng, count: rng.integers(1, 4, count).astype(float),
    "random": lambda rng, count: rng.random(count),
    "zeros": lambda rng, count: rng.permutation(np.append(rng.integers(0, 2, count - 1), 1.0)),
    "unequal": lambda rng, count: 10 ** rng.uniform(-18, 0, count),
}


@pytest.fixture(params=reference.BACKENDS)
def backend(request):
    return registry.backends.get(request.param)()


def caps(kind, shape, rng):
    return [weights / weights.sum() for weights in (WEIGHTS[kind](rng, count) for count in shape)]


def costs_in_turn(shape, rng):
    """Random, barely changed, tied, constant, rank-one, all negative, and all positive but for one entry."""
    first, lone = rng.normal(size=shape), np.ones(shape)
    lone[-1, 0] = -1
    yield from (first, first + 1e-3 * rng.normal(size=shape), rng.integers(-1, 2, shape).astype(float))
    yield from (np.zeros(shape), np.outer(first[:, 0], first[0]), -1 - rng.random(shape), lone)


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("shape", [*SHAPES, (150, 120)], ids=str)
def test_balanced_transport_matches_emd(backend, shape, kind):
    rng = np.random.default_rng(0)
    p, q = caps(kind, shape, rng)
    transport = backend.transport(Polytope(p, q, 1.0))
    for cost in costs_in_turn(shape, rng):
        plan = transport(cost)
        reference.assert_feasible(plan, p, q, 1.0)
        assert plan.nnz < sum(shape)
        least = np.vdot(cost, ot.emd(p, q, cost - cost.min()))
        assert np.vdot(cost, plan.toarray()) == pytest.approx(least, abs=1e-10)


@pytest.mark.parametrize(("mass", "reduce"), [(None, True), (None, False), (0.25, True), (0.5, True)])
@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_partial_transport_matches_a_linear_programme(shape, kind, mass, reduce):
    rng = np.random.default_rng(1)
    p, q = caps(kind, shape, rng)
    p /= 2
    polytope = Polytope(p, q, mass, reduce)
    transports = [registry.backends.get(name)().transport(polytope) for name in reference.BACKENDS]
    for cost in costs_in_turn(shape, rng):
        # The general solver's own tolerance on the caps is 1e-7, so it is given a large mass.
        least = reference.least_cost(cost, 1e4 * p, 1e4 * q, mass and 1e4 * mass * (1 - 1e-11)) / 1e4
        for transport in transports:
            plan = transport(cost).toarray()
            reference.assert_feasible(plan, p, q, mass)
            assert np.vdot(cost, plan) == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("mass_unit", [1e-30, 1e30])
@pytest.mark.parametrize("cost_unit", [1e-30, 1e30])
def test_units_do_not_change_the_plan(backend, cost_unit, mass_unit):
    rng = np.random.default_rng(2)
    (p, q), cost = caps("random", (10, 13), rng), rng.random((10, 13))
    plan = backend.transport(Polytope(p * mass_unit, q * mass_unit, mass_unit))(cost * cost_unit)
    np.testing.assert_allclose(plan.toarray() / mass_unit, ot.emd(p, q, cost), atol=1e-12)


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("light", [1e-6, 1e-12, 1e-20])
def test_a_very_light_side_goes_to_its_cheapest_partners(backend, light, fixed):
    rng = np.random.default_rng(3)
    (p, q), cost = caps("random", (10, 13), rng), -rng.random((10, 13))
    expected = p[:, None] * (cost == cost.min(1, keepdims=True))
    mass = light if fixed else None
    forward = backend.transport(Polytope(light * p, q, mass))(cost)
    backward = backend.transport(Polytope(q, light * p, mass))(cost.T)
    for plan in forward, backward.T:
        np.testing.assert_allclose(plan.toarray() / light, expected, atol=1e-9)


@pytest.mark.parametrize("mass", [1e-6, 1e-12, 1e-20])
def test_a_very_small_mass_takes_the_cheapest_entry(backend, mass):
    rng = np.random.default_rng(4)
    (p, q), cost = caps("random", (10, 13), rng), rng.random((10, 13))
    plan = backend.transport(Polytope(p, q, mass))(cost)
    np.testing.assert_allclose(plan.toarray() / mass, cost == cost.min(), atol=1e-9)


@pytest.mark.parametrize("rank", range(1, 8))
def test_low_rank_costs_match_emd(rank):
    rng = np.random.default_rng(rank)
    n, m = 30, 400  # wider than one tile of the scan
    p, q = caps("random", (n, m), rng)
    left, right = rng.normal(size=(n, rank)), rng.normal(size=(rank, m))
    plan = Simplex(Polytope(p, q, 1.0))(Costs(NO_MATRIX, left, right, np.zeros(n), np.zeros(m)))
    cost = left @ right
    np.testing.assert_allclose(plan.toarray(), ot.emd(p, q, cost - cost.min()), atol=1e-12)
