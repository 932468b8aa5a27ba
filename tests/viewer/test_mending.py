"""Pins and matching again, without a window."""

import time

import numpy as np
import pytest

import gwkit
from gwkit.errors import OptionError
from gwkit.matching.api import match_again
from gwkit.viewer.scene import Scene
from gwkit.viewer.window.mending import Mender
from gwkit.viewer.window.pins import Pins
from gwkit.viewer.window.state import State
from tests.viewer.window_rig import sheet_match


def test_a_pin_takes_a_click_on_each_shape_and_undo_brings_back_what_it_replaced():
    pins = Pins(np.array([[1, 2]]))
    for side, vertex in (1, 8), (1, 9), (0, 1), (0, 5):
        pins.add(side, vertex)
    assert (pins.pairs.tolist(), pins.waiting) == ([[1, 9]], (0, 5))
    for expected in [[1, 9]], [[1, 2]], [], []:
        pins.undo()
        assert pins.pairs.tolist() == expected


def test_a_saved_match_is_repeated_with_its_options_and_landmarks(tmp_path):
    sheets = sheet_match(9)
    pair = [[80, sheets.target_index[80]]]
    first = gwkit.match(sheets.source, sheets.target, "mpgw", mass=0.5, landmarks=pair, seed=3)
    gwkit.save_match(first, tmp_path / "m.npz")
    saved = gwkit.load_match(tmp_path / "m.npz")
    again = match_again(saved, saved.landmarks)
    assert again.settings == first.settings
    assert np.array_equal(again.target_index, first.target_index)
    assert 0.4 < again.matched_share < 0.6


def test_a_match_with_weights_is_not_repeated_without_them():
    sheets = sheet_match(9)
    weighted = gwkit.match(sheets.source, sheets.target, source_weights=np.ones(81))
    with pytest.raises(OptionError, match="--landmarks"):
        match_again(weighted, np.array([[0, 0]]))
    state = State(Scene.of(weighted))
    state.pins = Pins(np.array([[0, 0]]))
    mender = Mender(state)
    mender.start()
    while not (outcome := mender.finish()):
        time.sleep(0.01)
    assert outcome.startswith("Not matched again: this match was made with weights")


def test_pins_are_saved_under_a_free_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pins-001.csv").write_text("mine")
    state = State(Scene.of(sheet_match(5)))
    mender = Mender(state)
    assert not mender.has_unsaved_work
    state.pins.add(0, 3)
    state.pins.add(1, 4)
    assert mender.has_unsaved_work
    assert mender.save() == "Saved pins-002.csv"
    assert not mender.has_unsaved_work
    assert (tmp_path / "pins-001.csv").read_text() == "mine"
