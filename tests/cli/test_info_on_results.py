import json

import numpy as np
import pytest

import gwkit
from gwkit.io import matrices, stores


@pytest.mark.parametrize("name", ["match.npz", "match.csv"])
def test_a_match(command, tmp_path, name):
    shape = gwkit.Shape(np.eye(4, 3))
    match = gwkit.Match(shape, shape, np.array([1, 0, -1, 3]), np.array([1, 0.5, 0, 0.75]), np.zeros(4), 0.1, {})
    gwkit.save_match(match, tmp_path / name)
    facts = json.loads(command("info", tmp_path / name, "--json").stdout)
    assert (facts["matched_share"], facts["mean_confidence"]) == (0.75, 0.75)
    assert "4 vertices" in command("info", tmp_path / name).stdout


@pytest.mark.parametrize("kind", ["npz", "csv"])
def test_distances(command, tmp_path, kind):
    getattr(matrices, f"save_{kind}")(2.5 - 2.5 * np.eye(3), ["a.ply", "b.ply", "c.ply"], tmp_path / f"d.{kind}")
    facts = json.loads(command("info", tmp_path / f"d.{kind}", "--json").stdout)
    assert facts == dict(kind="distances", shapes=3, largest=2.5, names=["a.ply", "b.ply", "c.ply"])


def test_a_checkpoint(command, tmp_path):
    stores.save_store(tmp_path / "d.checkpoint", "checkpoint", {})
    assert "unfinished run" in command("info", tmp_path / "d.checkpoint").stdout


def test_the_help_has_no_stray_slash(command):
    text = command("match", "--help").stdout
    assert text.count("--refine / --no-refine") == text.count("/ --no-refine") == 1
