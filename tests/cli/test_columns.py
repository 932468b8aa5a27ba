"""`--columns`, in every command that reads a table. The first three columns are noise, which would match nothing."""

import json

import numpy as np
import pytest

import gwkit
from assets.specimen import move_rigidly
from tests.matching.measures import dog

CHOICE = "--columns", "E,N,H"


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(3):
        points = move_rigidly(dog("standing", 800), seed=seed).shape.points
        rows = np.hstack([np.random.default_rng(seed).normal(0, 9, points.shape), points])
        np.savetxt(tmp_path / f"in/{seed}.csv", rows, delimiter=",", header="x,y,z,E,N,H", comments="")
    return sorted((tmp_path / "in").iterdir())


def test_distances_and_retrieve_and_the_cache_tell_choices_apart(tables, command, tmp_path):
    assert np.max(json.loads(command("distances", tables[0].parent, *CHOICE, "--json").stdout)["distances"]) < 1e-3
    for choice, is_copy in ((), False), (CHOICE, True):
        found = command("retrieve", tables[0], tables[0].parent, *choice, "--json", "-o", tmp_path / "near.png")
        assert (json.loads(found.stdout)["nearest"][-1]["distance"] < 1e-3) == is_copy


def test_transfer_and_evaluate(tables, command, tmp_path):
    source, target = (gwkit.load(path, "4-6").points for path in tables[:2])
    np.savetxt(marks := tmp_path / "marks.txt", source[:4])
    assert command("transfer", *tables[:2], *CHOICE, "--landmarks", marks, "-o", tmp_path / "found.csv").status == 0
    found = np.loadtxt(tmp_path / "found.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4))
    np.testing.assert_allclose(found, target[:4], atol=1e-6)
    np.savetxt(truth := tmp_path / "truth.txt", np.arange(len(source)), "%d")
    np.savetxt(result := tmp_path / "result.txt", np.zeros(len(source)), "%d")
    measured = command(
        "evaluate", result, "--truth", truth, "--source", tables[0], "--target", tables[1], *CHOICE, "--json"
    )
    expected = 100 * np.linalg.norm(target - target[0], axis=1).mean() / np.linalg.norm(np.ptp(target, axis=0))
    assert json.loads(measured.stdout)["mean_error"] == pytest.approx(expected)


@pytest.mark.external
def test_atlas_and_place(tables, command, tmp_path):
    assert command("atlas", *tables[:2], *CHOICE, "-o", tmp_path / "out", "--threads", 1).status == 0
    assert gwkit.load_atlas(tmp_path / "out/atlas.npz").distances.max() < 0.02
    assert command("place", tmp_path / "out/atlas.npz", tables[2], *CHOICE, "-o", tmp_path / "new.csv").status == 0
    assert np.loadtxt(tmp_path / "new.csv", delimiter=",", skiprows=1, usecols=2) < 0.02
