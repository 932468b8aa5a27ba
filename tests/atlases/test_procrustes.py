"""The statistics, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.transform import Rotation

from gwkit.atlases.procrustes import principal_modes, procrustes_distances

RNG = np.random.default_rng(0)
MEAN, WEIGHTS = RNG.normal(size=(40, 3)), np.full(40, 1 / 40)


def test_distances_are_those_of_the_shared_points():
    first, second = MEAN + RNG.normal(0, 0.1, (2, 40, 3))
    second = 7 * Rotation.random(random_state=0).apply(second) + 3
    first[:5], second[-8:] = np.nan, np.nan
    cosine = np.sqrt(1 - procrustes(first[5:-8], second[5:-8])[2])
    assert procrustes_distances(first[None], second[None], WEIGHTS)[0, 0] == pytest.approx(np.sqrt(2 - 2 * cosine))


def test_a_mirror_image_is_another_form():
    assert procrustes_distances(MEAN[None], -MEAN[None], WEIGHTS)[0, 0] > 0.5


def test_the_variances_are_the_covariances_eigenvalues_and_the_scores_give_each_back():
    forms = MEAN + RNG.normal(0, 0.1, (6, 40, 3))
    modes = principal_modes(forms, WEIGHTS, MEAN)
    np.testing.assert_allclose(modes.variances, np.linalg.eigvalsh(np.cov(forms.reshape(6, -1).T))[:-6:-1] / 40)
    np.testing.assert_allclose(modes.shape(modes.scores(forms, WEIGHTS)), forms)


def test_a_broken_specimen_gets_the_scores_of_its_whole():
    forms = MEAN + np.tensordot(RNG.normal(size=(20, 2)), RNG.normal(0, 0.1, (2, 40, 3)), 1)
    broken = forms.copy()
    broken[0, :12] = np.nan
    whole, found = (principal_modes(each, WEIGHTS, MEAN).scores(each, WEIGHTS)[:, :2] for each in (forms, broken))
    np.testing.assert_allclose(found, whole, atol=0.1 * whole.std())
