import numpy as np
from scipy.spatial.distance import cdist

import gwkit
from gwkit.solvers.method import Method


def test_a_gradient_after_small_changes_of_a_dense_plan_keeps_nine_digits():
    rng = np.random.default_rng(0)
    own, theirs = (1e9 * cdist(points, points) for points in (rng.random((320, 2)), rng.random((330, 3))))
    method = Method.named("gw", "numba", "square", {})
    gradient, plan = (
        method.backend.gradient(method.problem(gwkit.Space(own), gwkit.Space(theirs))),
        rng.random((320, 330)),
    )
    for _ in range(5):
        plan *= rng.uniform(0.95, 1.05, plan.shape)
        expected = 2 * (own**2 @ plan.sum(1))[:, None] + 2 * theirs**2 @ plan.sum(0) - 4 * own @ plan @ theirs
        np.testing.assert_allclose(gradient(plan), expected, atol=2e-9 * expected.max(), rtol=0)
