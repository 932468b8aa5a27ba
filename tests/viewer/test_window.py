"""The real window on a virtual screen, driven by mouse and keys."""

import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

import gwkit
from gwkit.errors import UnavailableError
from gwkit.viewer.scene import Scene
from gwkit.viewer.window import show
from gwkit.viewer.window.state import State
from tests.viewer.window_rig import SIZE, pixel_of, sheet_match, virtual_screen, wait_for

pytestmark = pytest.mark.external
SHOW = "import gwkit, gwkit.viewer.window as window; window.show(gwkit.load_match('match.npz'))"
SURE, UNSURE, LONELY = 17 * 21 + 12, 2 * 21 + 12, 10 * 21 + 1


@pytest.fixture(scope="module")
def screen():
    with virtual_screen() as screen:
        yield screen


class Window:
    """`twin` is a state in this process, which tells where each vertex should be drawn and in what colour."""

    def __init__(self, screen, match, folder):
        self.screen, self.match, self.folder = screen, match, folder
        self.twin = State(Scene.of(match))

    def stage(self):
        return self.screen.pixels()[:, : self.twin.view.size[0]]

    def colour(self, side, vertex):
        column, row = pixel_of(self.twin, side, vertex)
        return self.screen.pixels()[row, column]

    def expect_colour(self, side, vertex, colour):
        """Light scales a colour, so only its direction is compared."""

        def agrees():
            seen = self.colour(side, vertex)
            return seen.max() > 40 and seen.min() < 250 and np.abs(seen / seen.max() - colour / max(colour)).max() < 0.1

        wait_for(agrees, f"{colour} at vertex {vertex} of side {side}")

    def expect_twins_colours(self, *vertices):
        colouring = self.twin.colouring()
        for vertex in vertices:
            partner = self.match.target_index[vertex]
            self.expect_colour(0, vertex, colouring.source[vertex])
            self.expect_colour(1, partner, colouring.target[partner])

    def expect_output(self, line):
        wait_for(lambda: line in (self.folder / "out").read_text().splitlines(), repr(line))

    def click(self, side, vertex):
        self.screen.send("mousemove", *pixel_of(self.twin, side, vertex), "click", 1)

    def ink_between_shapes(self):
        stage = self.stage()
        return (stage[:, stage.shape[1] // 2].min(1) < 230).sum()


@contextmanager
def opened(screen, match, folder):
    gwkit.save_match(match, folder / "match.npz")
    window = Window(screen, match, folder)

    def stage_width():
        assert process.poll() is None, "the window closed"
        return int((screen.pixels()[2].min(1) > 250).sum())

    with (folder / "out").open("w") as out:
        process = subprocess.Popen([sys.executable, "-c", SHOW], cwd=folder, env=screen.environment, stdout=out)
    try:
        window.twin.view.size = wait_for(stage_width, "the first frame", 90), SIZE[1]
        screen.send("mousemove", 5, 5)
        yield window
    finally:
        screen.send("mousemove", 5, 5, "key", "q")
        try:
            assert process.wait(20) == 0
        finally:
            process.kill()


def test_clicks_mark_both_partners_and_keys_change_the_picture(screen, tmp_path):
    red, grey = np.array([1, 0, 0]), np.ones(3)
    with opened(screen, sheet_match(), tmp_path) as window:
        partner, twin = window.match.target_index, window.twin
        window.expect_twins_colours(SURE, UNSURE)
        window.expect_colour(0, LONELY, grey)

        for side, vertex, confidence in (0, SURE, "0.78"), (1, UNSURE, "0.18"):
            window.click(side, partner[vertex] if side else vertex)
            window.expect_output(f"source {vertex}, target {partner[vertex]}, confidence {confidence}")
            window.expect_colour(0, vertex, red)
            window.expect_colour(1, partner[vertex], red)
        window.click(0, LONELY)
        window.expect_output(f"source {LONELY}, no partner")

        for key, mode in (3, "distortion"), (2, "confidence"):
            screen.send("key", key)
            twin.set_mode(mode)
            window.expect_twins_colours(SURE, UNSURE)

        screen.send("key", "Up", "Up")
        window.expect_colour(0, UNSURE, grey)
        window.expect_twins_colours(SURE)

        assert not window.ink_between_shapes()
        screen.send("key", "l")
        many = wait_for(window.ink_between_shapes, "lines")
        screen.send("key", "Left", "Left", "Left")
        wait_for(lambda: 0 < window.ink_between_shapes() < many, "fewer lines")
        screen.send("key", "l")
        wait_for(lambda: not window.ink_between_shapes(), "no lines")

        screen.send("key", 4)
        wait_for(lambda: window.ink_between_shapes() > SIZE[1] / 2, "the overlay")


def test_every_press_moves_the_threshold(screen, tmp_path):
    """It takes all seven steps from 0.1 to pass a confidence of 0.78, and all seven back to pass 0.18."""
    with opened(screen, sheet_match(), tmp_path) as window:
        window.expect_twins_colours(SURE, UNSURE)
        screen.send("key", "Up")
        for milliseconds in 12, 40, 70, 100, 150:
            screen.send("key", "--delay", milliseconds, *["Up"] * 7)
            window.expect_colour(0, SURE, np.ones(3))
            screen.send("key", "--delay", milliseconds, *["Down"] * 7)
            window.expect_twins_colours(SURE, UNSURE)


def test_a_cloud_can_be_turned_picked_and_saved(screen, tmp_path):
    (tmp_path / "gwkit-001.png").write_text("mine")
    with opened(screen, sheet_match(mesh=False), tmp_path) as window:
        window.expect_twins_colours(SURE, UNSURE)
        before = window.stage()
        # Open3D reads the pointer only when it handles the press, so keep moving until the shapes follow.
        screen.send("mousedown", 1)
        wait_for(lambda: screen.send("mousemove_relative", 3, 2) or (window.stage() != before).any(), "a turn")
        screen.send("mouseup", 1, "key", "r")
        wait_for(lambda: (window.stage() == before).all(), "the first view")
        window.click(0, SURE)
        window.expect_output(f"source {SURE}, target {window.match.target_index[SURE]}, confidence 0.78")
        window.expect_colour(0, SURE, np.array([1, 0, 0]))
        screen.send("key", "s")
        window.expect_output("Saved gwkit-002.png")
    column, row = pixel_of(window.twin, 0, SURE)
    np.testing.assert_allclose(np.asarray(Image.open(tmp_path / "gwkit-002.png"))[row, column], [255, 0, 0], atol=30)
    assert (tmp_path / "gwkit-001.png").read_text() == "mine"


def test_pins_mend_a_match_without_leaving_the_window(screen, tmp_path):
    """The dome has a half turn as a symmetry, so only the pins can say which of two matches is meant."""
    wrong, green = sheet_match(), np.array([0, 1, 0])
    shuffle = np.random.default_rng(0).permutation(21 * 21)
    turned = shuffle[::-1]
    with opened(screen, wrong, tmp_path) as window:
        window.expect_twins_colours(SURE)
        screen.send("key", "p")
        for number, (vertex, partner) in enumerate([(SURE, turned[SURE]), (UNSURE, turned[SURE + 3])], 1):
            window.click(0, vertex)
            window.expect_output(f"source {vertex}, now click its partner on the target")
            window.click(1, partner)
            window.expect_output(f"pin {number}, source {vertex}, target {partner}")
            window.expect_colour(1, partner, green)
        screen.send("key", "u", "m")
        wait_for(lambda: "Matched again" in (tmp_path / "out").read_text(), "the new match", 120)
        screen.send("key", "w")
        window.expect_output("Saved pins-001.csv and mended-001.npz")
    assert (tmp_path / "pins-001.csv").read_text() == f"source,target\n{SURE},{turned[SURE]}\n"
    assert np.mean(gwkit.load_match(tmp_path / "mended-001.npz").target_index == turned) > 0.95
    assert not (tmp_path / "pins-002.csv").exists()


def test_a_missing_vulkan_driver_is_an_error_and_no_crash(screen, monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", screen.display)
    for variable in "VK_ICD_FILENAMES", "VK_DRIVER_FILES", "LIBGL_DRIVERS_PATH":
        monkeypatch.setenv(variable, str(tmp_path / "absent"))
    with pytest.raises(UnavailableError, match="mesa-vulkan-drivers"):
        show(sheet_match(5))


def test_a_display_that_does_not_answer_is_an_error_and_no_hang(screen, monkeypatch):
    monkeypatch.setenv("DISPLAY", "malformed")
    with pytest.raises(UnavailableError, match="'malformed' cannot be opened"):
        show(sheet_match(5))
