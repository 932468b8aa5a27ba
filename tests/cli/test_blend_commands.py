"""`gwkit barycenter`, `gwkit interpolate`, and `gwkit view` on frames."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gwkit
from assets.silhouettes import STROKES, silhouette
from gwkit.viewer import film

PAIR = "interpolate", "fish.npy", "bird.npy", "--steps", 3


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    for name in STROKES:
        np.save(f"{name}.npy", silhouette(name, 30))


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize("weights", [["1,2,1"], ["0.25", "0.5", "0.25"]])
def test_weights_take_commas_or_spaces(command, weights):
    shapes = "fish.npy", "bird.npy", "cat.npy"
    outcome = command("barycenter", "--weights", *weights, *shapes, "-o", "m.obj", "-o", "m.png", "--json")
    facts = json.loads(outcome.stdout)
    assert facts["weights"] == [0.25, 0.5, 0.25]
    assert len(gwkit.load("m.obj")) == facts["vertices"]
    assert np.asarray(Image.open("m.png")).min() < 200


def test_a_folder_is_averaged_without_the_mean_that_lies_in_it(command):
    for _ in range(2):
        assert json.loads(command("barycenter", ".", "-o", "mean.ply", "--json").stdout)["weights"] == [0.25] * 4


def test_a_sequence_is_saved_and_animated_there_and_back(command):
    assert command(*PAIR, "-o", "out/a.gif", "-o", "out/", "--format", "obj").status == 0
    assert names("out") == ["a.gif", "frame_000.obj", "frame_001.obj", "frame_002.obj"]
    assert command("view", "out", "--save", "b.gif").status == 0
    for path in "out/a.gif", "b.gif":
        with Image.open(path) as animation:
            assert animation.n_frames == 4


def test_a_grid_has_its_inputs_at_the_corners(command):
    outcome = command("interpolate", *(f"{name}.npy" for name in STROKES), "--steps", 2, "-o", "grid", "--json")
    assert [frame["weights"] for frame in json.loads(outcome.stdout)["frames"]] == np.eye(4).tolist()
    assert names("grid") == [f"frame_{row}_{column}.ply" for row in "01" for column in "01"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*PAIR, "-o", "old"), "holds other frames"),
        (("interpolate", "old/frame_003.ply", "bird.npy", "-o", "old"), "also an input"),
        ((*PAIR, "-o", "a.mp4"), "cannot hold frames"),
        ((*PAIR, "-o", "no/such/"), "does not exist"),
        ((*PAIR, "cat.npy"), "four for a grid"),
        ((*PAIR, "--dimension", 4, "-o", "new"), "--dimension 3"),
        ((*PAIR, "--lam", "much"), "not a list of numbers"),
        (("view", "old"), "the file is empty"),
    ],
)
def test_mistakes_are_named_before_the_work(command, monkeypatch, arguments, message):
    monkeypatch.setitem(vars(gwkit), "interpolate", None)
    Path("old").mkdir()
    Path("old/frame_003.ply").touch()
    outcome = command(*arguments)
    assert outcome.status and message in outcome.stderr


def test_frames_survive_a_missing_window(command):
    outcome = command(*PAIR, "--view")
    assert outcome.status == 1 and "saved in frames" in outcome.stderr
    assert len(names("frames")) == 3


@pytest.mark.parametrize("size", [(1, 3), (40, 1), (40, 2), (40, 3), (40, 4)])
def test_clouds_of_any_dimension_are_drawn(size):
    cloud = gwkit.Shape(np.random.default_rng(0).normal(size=size))
    assert np.asarray(film.sheet([[cloud, cloud]], width=200)).min() < 240
