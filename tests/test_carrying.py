"""Per-vertex values carried across a match."""

import numpy as np
import pytest

from gwkit import InputError, Match, Shape

MATCH = Match(
    Shape(np.eye(4)), Shape(np.eye(3)), np.array([2, 0, 0, -1]), np.array([1, 0.9, 0.2, 0]), np.zeros(4), 0.0, {}
)


@pytest.mark.parametrize(
    ("values", "blank"),
    [
        (np.array([5, 6, 7], np.int16), -1),
        (np.array(["ear", "leg", "tail"]), ""),
        (np.eye(3, 2, dtype=np.float32), [np.nan] * 2),
        (np.eye(3, dtype=np.uint8), [0] * 3),
        (np.array([True, False, True]), False),
        (np.array([{}, "a", 3], object), None),
    ],
)
def test_values_keep_their_type(values, blank):
    found = MATCH.to_source(values)
    assert found.dtype == values.dtype
    np.testing.assert_equal(found.tolist(), [*values[[2, 0, 0]].tolist(), blank])


def test_the_surest_source_vertex_wins_and_a_long_fill_stays_whole():
    assert MATCH.to_target(list("abcd"), fill="unknown").tolist() == ["b", "unknown", "a"]


def test_a_coarse_source_fills_its_gaps_but_no_more():
    line = np.arange(200.0)[:, None] * (1, 0)
    match = Match(Shape(line[:100:2]), Shape(line), np.arange(0, 100, 2), np.ones(50), np.zeros(50), 0.0, {})
    found = match.to_target(line[:100:2, 0])
    assert np.abs(found[:100] - line[:100, 0]).max() == 1
    assert np.isnan(found[115:]).all()


@pytest.mark.parametrize("fill", [-1, 0.5, np.nan, "grey", (1, 2)])
def test_a_fill_that_does_not_fit_is_refused(fill):
    with pytest.raises(InputError, match="does not fit"):
        MATCH.to_source(np.eye(3, dtype=np.uint8), fill=fill)


def test_values_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match="target's 3 vertices"):
        MATCH.to_source(np.zeros(4))
