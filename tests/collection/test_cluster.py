import socket
import subprocess
import sys

import numpy as np
import pytest

import gwkit
from gwkit import progress

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's client, and two worker processes."""
    options = dict(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with distributed.LocalCluster(**options) as scheduler, distributed.Client(scheduler) as client:
        line = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address, "--no-nanny"]
        line += ["--nthreads=1", "--host=127.0.0.1", "--no-dashboard", f"--local-directory={tmp_path}"]
        workers = [subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=60)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_matrix_survives_the_death_of_a_worker(cluster):
    client, workers = cluster
    clouds = list(np.random.default_rng(0).random((80, 12, 2)))

    def kill_midway(stage, done, total):
        if stage == "Comparing pairs" and done > total / 5:
            workers[0].kill()

    expected = gwkit.pairwise(clouds, init="product")
    with progress.listening(kill_midway):
        matrix = gwkit.pairwise(clouds, init="product", client=client.scheduler.address)
    assert workers[0].wait(5) != 0 and workers[1].poll() is None
    assert np.array_equal(matrix, expected)


def test_an_absent_scheduler_gets_one_line(command, assets, monkeypatch):
    monkeypatch.setattr("gwkit.collection.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        status, _, error = command("distances", assets, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert status == 1 and error.count("\n") == 1 and "no scheduler answers" in error


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gwkit.GwkitError, match=r"gwkit\[cluster\]"):
        gwkit.pairwise([np.eye(3)], client="tcp://127.0.0.1:1")
