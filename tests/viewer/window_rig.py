"""A match whose every partner is known, and a virtual screen to show it on."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
import pytest
from PIL import ImageGrab

from gwkit import Match, Shape

SIZE = 1280, 760


def sheet_match(side=21, mesh=True, rigid=True):
    """A dome and a shuffled copy. Confidence rises along x; the fifth with the lowest y has no partner."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, side)] * 2, indexing="ij"))
    points = np.column_stack([1.3 * x, y, -0.3 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)])
    corner = np.arange(side**2).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    faces = np.vstack([corner + step for step in ([0, side, 1], [1, side, side + 1])])
    partner = np.random.default_rng(0).permutation(side**2)
    source = Shape(points, faces if mesh else None, name="<b>50%s ##a.ply")
    # The copy is wound the other way, which must not hide it.
    target = Shape(points[np.argsort(partner)], partner[faces][:, ::-1] if mesh else None, name="b.ply")
    matched = y > 0.19
    index, confidence = np.where(matched, partner, -1), matched * (0.1 + 0.8 * x)
    return Match(source, target, index, confidence, 0.2 * y, 0.0, {}, np.eye(4) if rigid else None)


def pixel_of(state, side, vertex):
    return state.view.projected(state.positions(side))[vertex, :2].round().astype(int)


def wait_for(condition, what, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return result


class Screen:
    def __init__(self, display):
        self.display = display
        self.environment = os.environ | {"DISPLAY": display}

    def send(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.environment, check=True, timeout=20)

    def pixels(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.display)).astype(int)


@contextmanager
def virtual_screen():
    missing = [tool for tool in ("Xvfb", "xdotool") if not shutil.which(tool)]
    missing += [] if find_spec("open3d") else ["Open3D (the `view` extra)"]
    if missing:
        pytest.skip(f"the window tests need {', '.join(missing)}")
    command = ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", f"{SIZE[0]}x{SIZE[1]}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield Screen(f":{int(server.stdout.readline())}")
        finally:
            server.terminate()
