"""An atlas of generated stones, whose forms, sizes, sides and losses are known."""

import csv
from dataclasses import fields

import numpy as np
import pytest

import gwkit
from gwkit.atlases.fitting import Fitter
from gwkit.io.landmarks import as_landmarks
from tests.atlases.stones import AMOUNTS, BROKEN, MIRRORED, PROBES, SIZES, specimen, stone_atlas, stones


def test_the_first_mode_is_the_one_that_made_them():
    atlas = stone_atlas()
    assert abs(np.corrcoef(atlas.scores[:, 0], AMOUNTS)[0, 1]) > 0.98
    assert atlas.variances[0] > 0.8 * atlas.variances.sum()
    assert np.corrcoef(atlas.distances.ravel(), np.abs(AMOUNTS - AMOUNTS[:, None]).ravel())[0, 1] > 0.95


def test_size_and_side_are_found():
    atlas = stone_atlas()
    np.testing.assert_allclose(atlas.sizes / atlas.sizes[1] * SIZES[1], SIZES, rtol=0.08)
    assert np.flatnonzero(atlas.mirrored).tolist() == [MIRRORED] and atlas.included.all()


def test_landmarks_are_carried_and_lost_ones_are_missing():
    carried = stone_atlas().landmarks(stones()[0][1], "stone0.ply")
    misses = np.linalg.norm(carried - [probes for _, probes in stones()], axis=2) / SIZES[:, None]
    assert np.nanmean(misses, axis=1).max() < 0.12  # a stone is 3 long, and its vertices lie 0.16 apart
    assert np.isnan(misses[BROKEN, PROBES[:, 0] > 0.8]).all()
    assert np.isfinite(misses[:, PROBES[:, 0] < 0.55]).all() and np.isfinite(misses[:BROKEN]).all()


@pytest.mark.parametrize("as_cloud", [False, True])
def test_a_new_specimen_finds_its_like(as_cloud):
    atlas, shape = stone_atlas(), specimen(1.5, 40, seed=9)[0]
    placed = atlas.place(shape.points if as_cloud else shape)
    assert placed.neighbours[0] == "stone2.ply"
    assert placed.scores[0] == pytest.approx(atlas.scores[2, 0], rel=0.25)
    assert placed.size == pytest.approx(80 * atlas.sizes[2], rel=0.05)


def test_a_saved_atlas_opens_whole_and_a_damaged_one_is_refused(tmp_path):
    gwkit.save_atlas(stone_atlas(), path := tmp_path / "atlas.npz")
    loaded = gwkit.load_atlas(path)
    for field in fields(loaded):
        own, theirs = (getattr(each, field.name) for each in (stone_atlas(), loaded))
        np.testing.assert_equal(*((vars(own), vars(theirs)) if field.name == "mean" else (own, theirs)))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(gwkit.InputError, match="not a whole gwkit atlas"):
        gwkit.load_atlas(path)


def test_the_command_resumes_and_writes_everything(command, tmp_path, monkeypatch):
    (folder := tmp_path / "specimens").mkdir()
    for shape, _ in stones()[:2]:
        gwkit.save(shape, folder / shape.name)
    (folder / "broken.ply").write_text("ply")
    (folder / "groups.csv").write_text("kind;file\n=flat;stone0\nround;STONE1.ply\nround;broken\n")
    np.savetxt(tmp_path / "stone0.txt", stones()[0][1])
    arguments = (
        folder,
        "-o",
        tmp_path / "out",
        "--groups",
        folder / "groups.csv",
        "--landmarks",
        tmp_path / "stone0.txt",
    )
    calls, fit = [], Fitter.__call__

    def interrupted(*given):
        calls.append(given)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return fit(*given)

    monkeypatch.setattr(Fitter, "__call__", interrupted)
    assert command("atlas", *arguments).status == 130
    outcome = command("atlas", *arguments)
    assert (outcome.status, len(calls), outcome.stderr.count("broken.ply")) == (0, 5, 1)
    written = "atlas.npz distances.csv effects.csv landmarks landmarks.csv landmarks.tps mean.ply report.html"
    written += " scores.csv wrapped"
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == written.split()
    table = list(csv.DictReader((tmp_path / "out/scores.csv").read_text().splitlines()))
    assert [(row["specimen"], row["kind"]) for row in table] == [("stone0.ply", "'=flat"), ("stone1.ply", "round")]
    carried = as_landmarks(tmp_path / "out/landmarks/stone1.mrk.json", "").points
    assert np.linalg.norm(carried - stones()[1][1], axis=1).mean() < 0.12 * SIZES[1]
    placed = command("place", tmp_path / "out/atlas.npz", tmp_path / "out/wrapped/stone1.ply")
    assert "nearest stone1.ply" in placed.stdout


def test_one_specimen_is_no_collection():
    with pytest.raises(gwkit.InputError, match="at least two"):
        gwkit.atlas([stones()[0][0]])
