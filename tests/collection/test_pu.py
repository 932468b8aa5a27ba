import numpy as np
import pytest

from gwkit.collection.pu import label_unlabeled
from gwkit.errors import GwkitError


@pytest.fixture
def samples():
    """A tight positive class beside a wide negative one, shuffled."""
    rng = np.random.default_rng(0)
    truth = rng.permutation(100) < 20
    unlabeled = np.where(truth[:, None], rng.normal(0, 0.2, (100, 2)), rng.normal(0, 3, (100, 2)) + 12)
    return rng.normal(0, 0.2, (30, 2)), unlabeled, truth


@pytest.mark.parametrize("method", ["pgw", "mpgw"])
@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_finds_the_positives_in_any_unit(samples, method, unit):
    positive, unlabeled, truth = samples
    labels = label_unlabeled(positive * unit, unlabeled * unit, 0.2, method=method)
    assert labels.dtype == bool
    assert np.array_equal(labels, truth)


@pytest.mark.parametrize("init", [None, "flb-pot", "flb-uot"])
def test_finds_the_positives_in_another_feature_space(init):
    rng = np.random.default_rng(1)
    truth = rng.permutation(100) < 20
    unlabeled = rng.normal(size=(100, 5))
    unlabeled *= np.where(truth, 0.2, 10)[:, None] / np.linalg.norm(unlabeled, axis=1, keepdims=True)
    assert np.array_equal(label_unlabeled(rng.normal(0, 0.1, (30, 2)), unlabeled, 0.2, init=init), truth)


@pytest.mark.parametrize("method", ["pgw", "ugw"])
@pytest.mark.parametrize(("prior", "count"), [(0.01, 0), (0.3, 3), (1, 10)])
@pytest.mark.filterwarnings("ignore:all points of")
def test_ties_do_not_change_the_count(method, prior, count):
    assert label_unlabeled(np.zeros(4), np.zeros(10), prior, method=method).sum() == count


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(prior=0), "prior"),
        (dict(prior=20), "prior"),
        (dict(positive=[]), "positive has shape"),
        (dict(unlabeled=np.zeros((4, 8, 8))), "unlabeled has shape"),
        (dict(unlabeled=[[0, np.nan]]), "unlabeled"),
        (dict(method="gw"), "matches every unlabeled sample"),
        (dict(positive=np.eye(3), init="pot"), "positive has 3 and unlabeled has 2"),
        (dict(lam=0), "no mass was matched"),
    ],
)
@pytest.mark.filterwarnings("ignore:the plan is empty")
def test_bad_input_is_named(samples, change, message):
    with pytest.raises(GwkitError, match=message):
        label_unlabeled(**dict(positive=samples[0], unlabeled=samples[1], prior=0.2) | change)
