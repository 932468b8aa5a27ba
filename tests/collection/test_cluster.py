import json
import socket
import subprocess
import sys
import warnings

import numpy as np
import pytest

import gwkit
from gwkit import registry
from gwkit.runtime import progress

# A worker is another process, which may come up after the call that needs it.
pytestmark = [pytest.mark.external, pytest.mark.filterwarnings("ignore:the cluster has no workers yet")]
distributed = pytest.importorskip("distributed")


CLOUDS = list(np.random.default_rng(0).random((80, 12, 2)))


@pytest.fixture
def start(tmp_path):
    """Starts one of Dask's programs. `imposter` is the source of a module that stands in for gwkit there."""
    started = []

    def process(program, *arguments, imposter=None):
        (folder := tmp_path / str(len(started))).mkdir()
        if imposter is not None:
            (folder / "gwkit.py").write_text(imposter)
        line = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host=127.0.0.1", "--no-dashboard"]
        line += (
            ["--no-nanny", "--nthreads=1"] if program == "worker" else ["--port=0", "--dashboard-address=127.0.0.1:0"]
        )
        started.append(subprocess.Popen([*line, *arguments], cwd=folder, stderr=subprocess.DEVNULL))
        return started[-1]

    yield process
    for each in started:
        each.kill()
        each.wait()


@pytest.fixture
def client():
    options = dict(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with distributed.LocalCluster(**options) as scheduler, distributed.Client(scheduler) as client:
        yield client


def test_a_late_worker_finishes_what_a_dead_one_began(client, start):
    address, expected = client.scheduler.address, gwkit.pairwise(CLOUDS, init="product")
    first = start("worker", address)
    client.wait_for_workers(1, timeout=60)

    def kill_midway(stage, done, total):
        if stage == "Comparing pairs" and done > total / 5:
            first.kill()

    def replace_it(message, *details, **named):
        if "no worker is left" in str(message):
            start("worker", address)

    with progress.listening(kill_midway), warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = replace_it
        assert np.array_equal(gwkit.pairwise(CLOUDS, init="product", client=address), expected)
    assert first.wait(5) != 0


def test_only_the_workers_need_the_backend(client, start, monkeypatch, command, tmp_path):
    start("worker", client.scheduler.address)
    expected = gwkit.pairwise(CLOUDS[:3], backend="pot")
    monkeypatch.setattr(registry.backends.load("pot"), "why_unavailable", lambda: "not on this machine")
    (folder := tmp_path / "shapes").mkdir()
    for number, cloud in enumerate(CLOUDS[:3]):
        np.save(folder / f"{number}.npy", cloud)
    said = command("distances", folder, "--backend", "pot", "--scheduler", client.scheduler.address, "--json")
    np.testing.assert_allclose(json.loads(said.stdout)["distances"], expected)


def test_a_large_worker_that_joins_late_is_kept_busy(client, start, monkeypatch):
    monkeypatch.setattr("gwkit.parallel.cluster._FEWEST_IN_FLIGHT", 1)
    submit, submitted, at_first_result = client.submit, [], []
    monkeypatch.setattr(client, "submit", lambda *given, **named: submitted.append(1) or submit(*given, **named))

    def count(stage, done, total):
        if stage == "Comparing pairs" and not done:
            start("worker", client.scheduler.address, "--nthreads=3")
        elif stage == "Comparing pairs":
            at_first_result.append(len(submitted))

    with progress.listening(count), pytest.warns(gwkit.GwkitWarning, match="no workers yet"):
        gwkit.pairwise(CLOUDS[:40], init="product", client=client)
    assert at_first_result[0] >= 12


@pytest.mark.parametrize(
    ("imposter", "cause"),
    [("raise ImportError", "cannot import gwkit"), ("__version__ = '0.0.1'", "has gwkit '0.0.1'")],
)
def test_a_worker_without_this_gwkit_is_named(client, start, imposter, cause):
    start("worker", client.scheduler.address, imposter=imposter)
    with pytest.raises(gwkit.GwkitError, match=f"the worker at tcp://127.0.0.1:\\d+ {cause}"):
        gwkit.pairwise(CLOUDS[:3], client=client)


def test_the_scheduler_needs_no_gwkit(start, tmp_path):
    start("scheduler", f"--scheduler-file={tmp_path / 'address'}", imposter="raise ImportError")
    start("worker", f"--scheduler-file={tmp_path / 'address'}")
    with distributed.Client(scheduler_file=str(tmp_path / "address")) as client:
        assert np.array_equal(gwkit.pairwise(CLOUDS[:3], client=client), gwkit.pairwise(CLOUDS[:3]))


def test_an_absent_scheduler_gets_one_line(command, tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", CLOUDS[0])
    monkeypatch.setattr("gwkit.parallel.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        status, _, error = command("distances", tmp_path, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert status == 1 and error.count("\n") == 1 and "no scheduler answers" in error


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gwkit.GwkitError, match=r"gwkit\[cluster\]"):
        gwkit.pairwise([np.eye(3)], client="tcp://127.0.0.1:1")
