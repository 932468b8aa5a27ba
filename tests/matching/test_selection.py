"""Selection and assessment, on candidates whose figures the test sets."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from gwkit.matching.candidate import Candidate, Correspondence, Partners
from gwkit.matching.confidence import MIRROR_DOUBT, POOR_FIT_DOUBT, RIVAL_DOUBT, assess
from gwkit.matching.config import Config
from gwkit.matching.options import Options
from gwkit.matching.selection import Grade, grade, select


@dataclass(frozen=True, eq=False)
class Bent(Candidate):
    """Puts each of ten nodes at a place on a line."""

    places: np.ndarray
    bends = False

    def extend(self):
        nodes = np.arange(10)
        return Correspondence(
            self, Partners(nodes, nodes >= 0, np.full(10, self.plausibility), np.zeros(10), nodes), None, {}, 1.0
        )

    def separation(self, other):
        return np.abs(self.places - other.places)

    def landmark_errors(self):
        return np.zeros(0)


class Rigid(Bent):
    pass


def candidate(kind=Bent, *, misfit, cost=None, complete=False, mirrored=False, allow_mirror=False, elsewhere=0):
    hypothesis = SimpleNamespace(
        task=SimpleNamespace(known=[], config=Config(), options=Options(allow_mirror=allow_mirror))
    )
    return kind(hypothesis, None, cost or misfit, misfit, complete, mirrored, 1.0 * (np.arange(10) < elsewhere))


def test_cost_decides_within_a_fit_and_misfit_between_fits():
    wide, narrow = candidate(Rigid, cost=1, misfit=0.5), candidate(Rigid, cost=5, misfit=0.1)
    better, worse = candidate(misfit=0.4), candidate(misfit=0.7)
    assert select([narrow, wide, worse]) is wide
    assert select([narrow, wide, worse, better]) is better


def test_an_unwanted_mirror_image_wins_only_if_nothing_else_is_plausible():
    mirror, plausible, poor = candidate(misfit=0.1, mirrored=True), candidate(misfit=0.9), candidate(misfit=1.5)
    assert select([mirror, plausible]) is plausible
    assert select([mirror, poor]) is mirror
    assert assess(mirror.extend(), [mirror, poor]).doubts == (MIRROR_DOUBT,)
    allowed = candidate(misfit=0.1, mirrored=True, allow_mirror=True)
    assert select([allowed, plausible]) is allowed


def test_grades():
    assert grade([]) == grade([candidate(misfit=1.1)]) == Grade.POOR
    assert grade([candidate(misfit=0.9, complete=True)]) == Grade.PLAUSIBLE
    assert grade([candidate(misfit=0.01)]) == Grade.CONVINCING
    assert grade([candidate(misfit=0.01, complete=True)]) == Grade.FLAWLESS


def test_an_equal_rival_halves_the_confidence_where_it_disagrees():
    best = candidate(misfit=0.5)
    result = assess(best.extend(), [best, candidate(misfit=0.5, elsewhere=7)])
    np.testing.assert_allclose(result.partners.confidence, [0.5] * 7 + [1] * 3)
    assert result.doubts == (RIVAL_DOUBT,)


@pytest.mark.parametrize("other", [dict(misfit=0.5), dict(misfit=0.9, elsewhere=10)], ids=["agrees", "far worse"])
def test_other_candidates_are_no_rivals(other):
    best = candidate(misfit=0.5)
    result = assess(best.extend(), [best, candidate(**other)])
    assert (result.doubts, result.partners.confidence.min()) == ((), 1)


def test_no_warning_asks_for_what_was_given():
    best = candidate(misfit=2)
    best.task.known = [(0, 0)]
    assert assess(best.extend(), [best]).doubts[0].endswith("check it, or give --scale")


def test_a_poor_fit_is_doubted():
    best = candidate(misfit=2)
    result = assess(best.extend(), [best])
    assert result.doubts == (POOR_FIT_DOUBT,)
    assert result.partners.confidence.max() < 0.2
