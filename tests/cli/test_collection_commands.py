import csv
import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import gwkit
from gwkit.collection import cache

NAMES = ["$x^$.xyz", "+a.xyz", "-a.xyz", "2024-01-02.xyz", "=1+1.xyz", "@a.xyz", "plain.xyz"]

# The command, which dies without warning once it has written a checkpoint.
DOOMED = """
import os, signal
from gwkit.collection import checkpoint
from gwkit_cli.main import run
save, checkpoint._INTERVAL = checkpoint.Checkpoint.save, 0
checkpoint.Checkpoint.save = lambda self: (save(self), os.kill(os.getpid(), signal.SIGKILL))
run()
"""


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(NAMES):
        np.savetxt(tmp_path / name, np.random.default_rng(seed).random((15, 3)) * (1 + seed))
    return tmp_path


@pytest.mark.filterwarnings("ignore:size explains")
def test_outputs_agree_and_are_not_read_as_shapes(command, folder):
    expected = gwkit.pairwise([folder / name for name in NAMES])
    (folder / "broken.ply").write_text("ply")
    outputs = [word for kind in ("npz", "csv", "png") for word in ("-o", folder / f"d.{kind}")]
    assert command("distances", folder, *outputs).status == 0
    status, printed, error = command("distances", folder, "--json")
    facts = json.loads(printed)
    assert (status, facts["names"], list(facts["skipped"])) == (0, NAMES, ["broken.ply"])
    assert error.count("\n") == 2 and "broken.ply" in error and "--normalize" in error
    header, *rows = csv.reader((folder / "d.csv").read_text("utf-8-sig").splitlines())
    assert header[1:] == [row[0] for row in rows] == [*(f"'{name}" for name in NAMES[:-1]), "plain.xyz"]
    with np.load(folder / "d.npz") as saved:
        for matrix in saved["distances"], facts["distances"], np.array(rows)[:, 1:].astype(float):
            assert np.array_equal(matrix, expected)
    assert (folder / "d.png").read_bytes().startswith(b"\x89PNG")


def test_an_input_is_not_overwritten(command, folder):
    np.savetxt(folder / "cloud.csv", np.eye(3), delimiter=",")
    assert "also an input" in command("distances", folder, "-o", folder / "cloud.csv").stderr


@pytest.mark.filterwarnings("ignore:size explains")
def test_a_killed_run_resumes(command, folder):
    arguments = ["distances", str(folder), "-o", str(folder / "d.npz"), "--json"]
    assert subprocess.run([sys.executable, "-c", DOOMED, *arguments]).returncode == -signal.SIGKILL
    facts = json.loads(command(*arguments).stdout)
    assert 0 < facts["resumed"] < 21
    assert np.array_equal(facts["distances"], gwkit.pairwise(folder))
    assert not (folder / "d.npz.checkpoint").exists()


def test_another_pose_ranks_before_a_part(command, assets, tmp_path):
    for name in "b.ply", "part.ply":
        shutil.copy(assets / name, tmp_path)
    picture = tmp_path / "nearest.png"
    printed = command("retrieve", assets / "a.ply", tmp_path, "--samples", 40, "--normalize", "-o", picture).stdout
    thirds = np.array_split(np.asarray(Image.open(picture).convert("RGB")).astype(int), 3, axis=1)
    assert [np.sign((third[..., 0] - third[..., 2]).sum()) for third in thirds] == [1, -1, -1]  # orange, then blue
    assert [line.split()[-1] for line in printed.splitlines()] == ["b.ply", "part.ply"]


@pytest.mark.filterwarnings("ignore:size explains")
def test_the_cache_is_refreshed_file_by_file(folder, monkeypatch):
    query, read, real = folder / "plain.xyz", [], cache.library_entry
    gwkit.retrieve(query, folder)
    shutil.copy(folder / "+a.xyz", folder / "-a.xyz")
    np.savetxt(folder / "@a.xyz", np.loadtxt(query) * 1.01)
    expected = gwkit.retrieve(query, folder, cache=False)
    monkeypatch.setattr(cache, "library_entry", lambda path, *rest: read.append(path.name) or real(path, *rest))
    found = gwkit.retrieve(query, folder)
    assert read == ["@a.xyz"] and found.names[:2] == ["plain.xyz", "@a.xyz"]
    assert np.array_equal(found.distances, expected.distances)

    stored = folder / cache.DEFAULT_NAME
    stored.write_bytes(stored.read_bytes()[:500])
    assert np.array_equal(gwkit.retrieve(query, folder).distances, expected.distances)


@pytest.mark.filterwarnings("ignore:size explains")
def test_a_read_only_folder_works(folder, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_, **__: False)  # permissions do not bind root
    with pytest.warns(gwkit.GwkitWarning, match="not cached"):
        assert gwkit.retrieve(folder / "plain.xyz", folder, 1).names == ["plain.xyz"]
