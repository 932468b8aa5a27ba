"""Seeded problems, and their answers from the definitions. Nothing here uses the solvers' arithmetic."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import eye, kron, vstack
from scipy.spatial.distance import cdist
from scipy.special import kl_div

from gwkit import Space

BACKENDS = ["numba", "pot"]
METHODS = ["gw", "pgw", "mpgw", "ugw"]


def space(kind, count, rng, mass=1.0):
    """`kind` is "dense", "asymmetric", or the power to give to `Space.from_points`."""
    points, weights = rng.uniform(0, 1, (count, 2 + count % 2)), rng.uniform(0.5, 1.5, count)
    weights *= mass / weights.sum()
    if kind == "dense":
        return Space(cdist(points, points), weights)
    if kind == "asymmetric":
        return Space(rng.uniform(0.1, 1, (count, count)), weights)
    return Space.from_points(points, weights, power=kind)


def pair(x_kind="dense", y_kind="dense", *, seed=0, sizes=(9, 12), masses=(1.0, 1.0)):
    rng = np.random.default_rng(seed)
    return space(x_kind, sizes[0], rng, masses[0]), space(y_kind, sizes[1], rng, masses[1])


def cost_of(space):
    return space.cost if space.points is None else cdist(space.points, space.points) ** space.power


def loss_tensor(x, y, loss="square"):
    """T[i, j, k, l] = loss(Cx[i, k], Cy[j, l])."""
    a, b = cost_of(x)[:, None, :, None], cost_of(y)[None, :, None, :]
    if loss == "kl":
        return kl_div(a + 1e-18, b + 1e-18)
    return np.abs(a - b) ** (2 if loss == "square" else loss)


def distortion(tensor, plan):
    return np.einsum("ijkl,ij,kl->", tensor, plan, plan)


def gradient(tensor, plan):
    return np.einsum("ijkl,kl->ij", tensor, plan) + np.einsum("klij,kl->ij", tensor, plan)


def penalty(x, y, lam, mass):
    return lam * (x.mass**2 + y.mass**2 - 2 * mass**2)


def ugw_value(x, y, plan, rho, eps, loss="square"):
    def squared_kl(masses, weights):
        return kl_div(np.outer(masses, masses), np.outer(weights, weights)).sum()

    marginals = squared_kl(plan.sum(1), x.weights) + squared_kl(plan.sum(0), y.weights)
    entropy = squared_kl(plan, np.outer(x.weights, y.weights))
    return distortion(loss_tensor(x, y, loss), plan) + rho * marginals + eps * entropy


def least_cost(cost, row_caps, column_caps, mass=None):
    """The minimum of sum(cost * plan) within the caps, as a general linear programme."""
    n, m = cost.shape
    sums = vstack([kron(eye(n), np.ones((1, m))), kron(np.ones((1, n)), eye(m))])
    total = {} if mass is None else {"A_eq": np.ones((1, n * m)), "b_eq": [mass]}
    result = linprog(cost.ravel(), sums, np.concatenate([row_caps, column_caps]), **total)
    assert result.success
    return result.fun


def assert_feasible(plan, row_caps, column_caps, mass=None):
    plan = plan if isinstance(plan, np.ndarray) else plan.toarray()
    slack = 1e-12 * min(row_caps.sum(), column_caps.sum())
    assert plan.min() >= 0
    assert (plan.sum(1) <= row_caps * (1 + 1e-9) + slack).all()
    assert (plan.sum(0) <= column_caps * (1 + 1e-9) + slack).all()
    if mass is not None:
        np.testing.assert_allclose(plan.sum(), mass, rtol=1e-8)


def assert_never_rises(history):
    assert np.isfinite(history).all()
    assert (np.diff(history) <= 1e-11 * np.abs(history).max() + 1e-14).all()
