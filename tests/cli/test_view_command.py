"""`gwkit view`, and the views that `gwkit match` writes or opens."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import gwkit
from gwkit.errors import UnavailableError
from gwkit.viewer import picture, window
from tests.viewer.sheets import renumbered

SETTINGS = dict(relation="whole", mirrored=False, method="pgw", metric="euclidean", scale=1, mass=1, lam=1, samples=9)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Holds a result whose inputs are gone. A match returns at once, and no window can open."""
    match = replace(renumbered(name="/gone/a.ply"), settings=SETTINGS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(gwkit), "match", lambda **_: match)
    monkeypatch.setattr(window, "show", refuse)
    gwkit.save_match(match, "match.npz")


def refuse(*_):
    raise UnavailableError("no display")


def written():
    return {path.name for path in Path().iterdir()} - {"match.npz"}


def test_a_result_is_drawn_without_its_inputs(command):
    outcome = command("view", "match.npz", "--save", "m.png", "--save", "m.html", "-o", "m.PLY", "--mode", "overlay")
    assert (outcome.status, written()) == (0, {"m.png", "m.html", "m.PLY"})


def test_the_window_gets_the_saved_match(command, monkeypatch):
    shown = []
    monkeypatch.setattr(window, "show", lambda match, up: shown.append(match))
    assert command("view", "match.npz").status == 0
    assert shown[0].source.name == "a.ply"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--save m.png --save m.gif", 1, "cannot write '.gif'"),
        ("--save match.npz", 1, "also an input"),
        ("--save m.png --mode shiny", 2, "use one of transfer"),
        ("--mode confidence", 2, "add --save"),
        ("", 1, "no display"),
    ],
)
def test_refusals_write_nothing(command, arguments, status, message):
    outcome = command("view", "match.npz", *arguments.split())
    assert (outcome.status, written()) == (status, set())
    assert message in outcome.stderr


@pytest.mark.parametrize(("arguments", "name"), [((), "match-2.npz"), (("-o", "mine.npz"), "mine.npz")])
def test_a_window_that_fails_does_not_lose_the_match(command, arguments, name):
    outcome = command("match", "a.ply", "b.ply", "--view", *arguments)
    assert (outcome.status, written()) == (1, {name})
    assert f"no display. The match is saved in {name}" in outcome.stderr
    assert gwkit.load_match(name).matched_share == 1


def test_data_is_saved_before_a_picture_can_fail(command, monkeypatch):
    monkeypatch.setattr(picture, "png", refuse)
    assert command("match", "a.ply", "b.ply", "-o", "m.png", "-o", "m.csv").status == 1
    assert written() == {"m.csv"}


def test_saving_data_loads_no_plotting_library():
    code = "import sys, gwkit, gwkit_cli.main; gwkit.save_match(gwkit.load_match('match.npz'), 'm.csv');"
    code += "assert not {'matplotlib', 'plotly', 'PIL', 'open3d'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
