import numpy as np
import pytest
from scipy.stats import special_ortho_group

import gwkit


@pytest.mark.parametrize("dimensions", [(8, 8), (50, 20), (1000, 3)])
def test_noisy_features_in_other_units(dimensions):
    rng = np.random.default_rng(1)
    latent = np.diag([3, 2, 1.2])[rng.choice(3, 400)] * rng.random((400, 1)) + rng.normal(0, 0.05, (400, 3))
    first, second = (
        latent @ np.linalg.qr(rng.normal(size=(count, 3)))[0].T + rng.normal(0, 0.06 / count**0.5, (400, count))
        for count in dimensions
    )
    found = gwkit.match(first, 5 * second, allow_mirror=True)
    assert found.matched_share > 0.9 and found.settings["scale"] == pytest.approx(5, rel=0.05)
    assert np.nanmean(np.linalg.norm(found.to_source(latent) - latent, axis=1)) < 0.1


def test_a_rigid_copy_gets_its_transform_and_exact_partners():
    points, rotation = np.random.default_rng(0).random((3000, 30)), special_ortho_group.rvs(30, random_state=0)
    found = gwkit.match(points, points[::-1] @ rotation.T + 2)
    assert np.array_equal(found.target_index, np.arange(3000)[::-1])
    np.testing.assert_allclose(found.transform[:-1], np.column_stack([rotation, np.full(30, 2)]), atol=1e-6)
