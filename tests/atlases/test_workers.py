"""Whole runs in worker processes and on a cluster, and collections that are not all clean meshes."""

import numpy as np
import psutil
import pytest
import trimesh

import gwkit
from gwkit.runtime import progress
from tests.atlases.stones import specimen

pytestmark = pytest.mark.external

AMOUNTS = np.linspace(-1.5, 1.5, 6)
STONES = [specimen(amount, seed=at)[0] for at, amount in enumerate(AMOUNTS)]


def kill_a_worker():
    workers = [each for each in psutil.Process().children() if "LokyProcess" in " ".join(each.cmdline())]
    if not workers:
        pytest.skip("one core, so no worker processes")
    workers[0].kill()


def test_a_dead_worker_loses_nothing_and_a_stranger_is_left_out():
    ring, killed = trimesh.creation.torus(1, 0.2), []

    def kill_once(stage, done, total):
        if stage == "Matching specimens" and done == 2 and not killed:
            killed.append(kill_a_worker())

    with progress.listening(kill_once), pytest.warns(gwkit.GwkitWarning, match="ring.ply.*left out"):
        atlas = gwkit.atlas([*STONES, gwkit.Shape(ring.vertices, ring.faces, name="ring.ply")])
    assert killed and atlas.included.tolist() == [True] * 6 + [False]
    assert abs(np.corrcoef(atlas.scores[:6, 0], AMOUNTS)[0, 1]) > 0.98


def test_clouds_alone_make_an_atlas():
    meshes = (trimesh.Trimesh(each.points, each.faces) for each in STONES[::2])
    atlas = gwkit.atlas([trimesh.sample.sample_surface(mesh, 2000, seed=at)[0] for at, mesh in enumerate(meshes)])
    assert atlas.mean.faces is None and abs(np.corrcoef(atlas.scores[:, 0], AMOUNTS[::2])[0, 1]) > 0.95


def test_a_cluster_gives_the_same_atlas():
    distributed = pytest.importorskip("distributed")
    options = dict(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        remote = gwkit.atlas(STONES[:2], client=client)
    np.testing.assert_allclose(remote.points, gwkit.atlas(STONES[:2]).points, atol=1e-3)


def test_a_transfer_batch_outlives_a_dead_worker(command, tmp_path, monkeypatch):
    (folder := tmp_path / "stones").mkdir()
    for stone in STONES:
        gwkit.save(stone, folder / stone.name)
    np.savetxt(tmp_path / "marks.txt", STONES[0].points[:3])
    monkeypatch.setattr("gwkit.transfers.batch.report", lambda _, done, total: done == 3 and kill_a_worker())
    table = tmp_path / "all.csv"
    outcome = command("transfer", folder / STONES[0].name, folder, "--landmarks", tmp_path / "marks.txt", "-o", table)
    assert outcome.status == 0 and all(table.read_text().count(stone.name) == 3 for stone in STONES[1:])
