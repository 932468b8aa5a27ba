"""`gwkit evaluate`: what it prints and draws, and how it fails."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

import gwkit

CORNERS = gwkit.Shape(np.array([[0, 0, 0], [3, 0, 0], [3, 4, 0], [0, 4, 0]]))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    match = gwkit.Match(CORNERS, CORNERS, np.array([0, 2, -1, -1]), np.ones(4), np.zeros(4), 0.0, {})
    for name in "m.npz", "m.csv", "$x^$.npz":
        gwkit.save_match(match, name)
    gwkit.save(CORNERS, "c.ply")
    (tmp_path / "t.txt").write_text("0 0\n1 1\n2 2\n3 -1\n")
    (tmp_path / "t.vts").write_text("1\n2\n3\n")


@pytest.mark.parametrize(
    "arguments",
    ["m.npz --truth t.txt", "m.npz --truth t.vts --truth t.vts", "m.csv --source c.ply --target c.ply --truth t.txt"],
)
def test_figures(command, arguments):
    facts = json.loads(command("evaluate", *arguments.split(), "--json").stdout)
    assert (facts["mean_error"], facts["coverage"], facts["measured"]) == pytest.approx((40, 2 / 3, 2))


def test_the_summary_and_the_picture_name_the_unit(command):
    outcome = command("evaluate", "$x^$.npz", "--truth", "t.txt", "-o", "curve.svg")
    assert all(words in outcome.stdout for words in ("40.00 (straight distance", "66.7% of 3", "100.0% of 1"))
    texts = {text.strip() for text in ElementTree.parse("curve.svg").getroot().itertext()}
    assert {"$x^$.npz", "coverage 66.7%", "Error: straight distance, % of the target's diagonal"} <= texts


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("m.csv --truth t.txt", "--source and --target"),
        ("m.npz --truth t.txt --truth t.txt", "two .vts files"),
        ("m.npz --truth c.ply", "this is a shape"),
        ("m.npz --truth t.txt -o curve.doc", ".png"),
        ("m.npz --truth t.txt -o nowhere/curve.png", "does not exist"),
    ],
)
def test_failures_are_one_line(command, arguments, words):
    outcome = command("evaluate", *arguments.split())
    (line,) = outcome.stderr.splitlines()
    assert (outcome.status, outcome.stdout) == (1, "") and words in line
