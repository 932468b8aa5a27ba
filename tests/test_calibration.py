"""The fit of the model, on recordings that are drawn from a known one."""

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.calibrate import fitting
from benchmarks.calibrate.recording import Entry, Recording
from benchmarks.pairs.scores import Accuracy
from gwkit.matching import model
from gwkit.matching.evidence import Evidence

RIGHT, WRONG = Accuracy(1.0, True), Accuracy(50.0, False)


def recording(rng, number):
    """The inlier ratio alone tells the right one of three, and the worst region alone whether any is."""
    ratios, spreads, worst = rng.uniform(0.3, 0.9, 3), rng.uniform(0, 0.3, 3), rng.uniform(0, 0.5)
    right = ratios.argmax() if rng.random() < expit(3 + 2 * np.log(worst + 0.02)) else None
    entries = [
        Entry(
            Evidence((0.9, 0.9), ratio, 0.3, spread, worst),
            False,
            0,
            RIGHT if at == right else WRONG,
            None,
            np.zeros(3),
        )
        for at, (ratio, spread) in enumerate(zip(ratios, spreads, strict=True))
    ]
    ranks = rng.uniform(-4, 0, 50)
    errors = np.where(rng.random(50) < expit(2 + ranks), 1.0, 20.0)
    return Recording(f"suite {number % 2}", entries, np.column_stack([ranks, 0 * ranks, errors]))


@pytest.fixture(scope="module")
def recordings():
    rng = np.random.default_rng(0)
    return [recording(rng, number) for number in range(600)]


@pytest.fixture(scope="module")
def with_transforms(recordings):
    """Some more, whose candidates are rigid."""
    rigid = (
        [entry._replace(evidence=entry.evidence._replace(non_rigidity=0.0)) for entry in each.entries]
        for each in recordings[:20]
    )
    return [*recordings, *(Recording("rigid", entries, np.zeros((0, 3)), is_random=False) for entries in rigid)]


def test_the_fit_finds_what_matters_and_names_every_weight_that_gwkit_reads(with_transforms):
    found = fitting.fitted(with_transforms)
    assert found["ranking"]["inlier_ratio"] > 20 * abs(found["ranking"]["normal_spread"])
    assert found["soundness"]["nonrigid_worst_region"] == pytest.approx(2, abs=0.5)
    assert found["partner"]["local_rank"] == pytest.approx(1, abs=0.15)
    assert {part: [*each] for part, each in found.items()} == {
        part: [*each] for part, each in model.coefficients().items()
    }


def test_a_suite_is_judged_by_a_fit_that_has_not_seen_it(recordings):
    def contrary(each):
        entries = sorted(each.entries, key=lambda entry: entry.evidence.inlier_ratio)
        return each._replace(
            suite="contrary", entries=[entry._replace(quick=WRONG if at else RIGHT) for at, entry in enumerate(entries)]
        )

    table = fitting.left_out(
        [*(each._replace(suite="usual") for each in recordings[:50]), *map(contrary, recordings[50:200])]
    )
    assert "| contrary | 150 | 0 | 0 |" in table and "| usual | 50 | 0 | 0 |" in table
