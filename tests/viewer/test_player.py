"""The real window on frames, on a virtual screen."""

import subprocess
import sys

import pytest

from gwkit import Shape
from gwkit.io.frames import save_frames
from tests.viewer.window_rig import SIZE, sheet_match, virtual_screen, wait_for

pytestmark = pytest.mark.external


def test_frames_play_and_the_slider_and_keys_choose_one(tmp_path):
    dome = sheet_match().source
    colours = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    save_frames([[Shape(dome.points, dome.faces, [colour] * len(dome)) for colour in colours]], tmp_path)
    command = [sys.executable, "-c", "from gwkit_cli.main import run; run()", "view", str(tmp_path)]
    with virtual_screen() as screen, subprocess.Popen(command, env=screen.environment) as process:

        def shows(frame):
            return (screen.pixels()[SIZE[1] // 2, SIZE[0] // 2] > 60).tolist() == colours[frame]

        try:
            wait_for(lambda: shows(1), "playback", 90)
            for column, frame in (SIZE[0] - 40, 2), (40, 0):
                screen.send("mousemove", column, SIZE[1] - 20, "sleep", 0.3, "mousedown", 1, "sleep", 0.5, "mouseup", 1)
                wait_for(lambda frame=frame: all(shows(frame) for _ in range(10)), f"a pause on frame {frame}")
            screen.send("mousemove", 5, 5, "sleep", 0.3, "key", "Right")
            wait_for(lambda: shows(1), "a step")
            screen.send("key", "q")
            assert process.wait(20) == 0
        finally:
            process.kill()
