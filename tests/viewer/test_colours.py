"""Colours that show errors, and which way up a shape stands."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import gwkit
from gwkit.errors import OptionError
from gwkit.viewer.colouring import Painter
from gwkit.viewer.scene import Scene
from gwkit.viewer.upright import facing_axes
from tests.viewer.sheets import matched, renumbered, sheet


def test_two_ends_that_touch_in_space_differ_in_colour():
    strip = sheet(40)
    along, across = strip.points[:, 0] / strip.points[:, 0].max(), strip.points[:, 1] / 200
    ring = replace(strip, points=np.column_stack([np.cos(6.2 * along), np.sin(6.2 * along), across]))
    colours = Painter(Scene.of(matched(ring, ring, np.arange(1600)))).colouring().target
    assert pdist(colours[[0, 39, 20]], "chebyshev").min() > 0.5
    assert np.ptp(colours, axis=1).min() > 0.15  # none is grey


def test_the_checker_shows_a_slide_that_the_colours_hide():
    right = replace(renumbered(60), transform=None)
    slid = replace(right, target_index=np.roll(right.target_index.reshape(60, 60), 3, axis=1).ravel())

    def change(mode):
        before, after = (Painter(Scene.of(each)).colouring(mode).source for each in (right, slid))
        return np.median(np.abs(before - after).max(1))

    assert change("checker") > 2.5 * change("transfer")


def standing_figure(up):
    """Two feet, two legs, a round trunk and an arm held forwards: seen from the side, it is taller than it is long."""
    line = np.linspace(0, 1, 50)[:, None]
    parts = [[side, 0, 0] + line * end for side in (-0.05, 0.05) for end in ([0, 1.8, 0], [0, 0, 0.25])]
    trunk = np.random.default_rng(0).normal(size=(400, 3))
    parts.append([0, 1.25, 0] + trunk / np.linalg.norm(trunk, axis=1, keepdims=True) * [0.1, 0.35, 0.15])
    return np.vstack([*parts, [0, 1.4, 0] + line * [0, 0, 0.7]])[:, [0, 1, 2] if up == 1 else [0, 2, 1]]


@pytest.mark.parametrize("up", [1, 2])
def test_a_figure_and_a_dog_stand_on_their_feet(up):
    dog = gwkit.load("assets/a.ply").points[:, [0, 1, 2] if up == 1 else [0, 2, 1]]
    for points in standing_figure(up), dog:
        assert facing_axes(points)[:, 1].tolist() == np.eye(3)[up].tolist()


def test_the_given_axis_is_up(tmp_path):
    match = renumbered()
    gwkit.save_match(match, tmp_path / "m.ply", up="-x")
    drawn = gwkit.load(tmp_path / "m.ply").points[400:]
    assert np.corrcoef(drawn[:, 1], match.target.points[:, 0])[0, 1] == pytest.approx(-1)
    with pytest.raises(OptionError, match="give one of x, y, z"):
        gwkit.save_match(match, tmp_path / "m.png", up="w")
