"""What the cupy backend moves and needs, what it says when something is missing, and when `auto` picks it."""

import re
import sys

import numpy as np
import pytest

import gwkit
from gwkit.errors import InputError, TooLargeError, UnavailableError
from gwkit_plugins.backends import auto
from gwkit_plugins.backends.cupy.reductions import LogSumSweep
from gwkit_plugins.backends.cupy.simplex import DeviceCosts
from gwkit_plugins.backends.cupy.walker import DeviceWalker


def solve(n=12, backend="cupy", unit=1.0, power=1, **options):
    x, y = (gwkit.Space.from_points(unit * each, power=power) for each in np.random.default_rng(0).random((2, n, 3)))
    defaults = {"method": "gw", "init": "product"} | ({} if backend == "numba" else {"host_points": 0})
    return gwkit.solve(x, y, backend=backend, **defaults | options)


def fail(*arguments, **options):
    raise RuntimeError("first line\nsecond line")


def record(monkeypatch, owner, name, note):
    """The values of `note()` at each call of the method."""
    notes, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: (notes.append(note()), method(*arguments))[1])
    return notes


@pytest.mark.parametrize(("n", "bytes_per_point"), [(100, 50), (400, 140)])
def test_frank_wolfe_moves_a_few_numbers_per_point_and_round(cupy, monkeypatch, n, bytes_per_point):
    rounds = record(monkeypatch, DeviceCosts, "best_rows", lambda: None)
    marks = record(monkeypatch, DeviceWalker, "advance", lambda: (cupy.moved, len(rounds)))
    solve(n, max_iterations=5)
    moved, priced = np.diff(marks, axis=0).T
    assert len(moved) == 4
    assert (moved <= 2 * n * (bytes_per_point * priced + 100)).all()
    assert priced.max() <= 40


def test_sinkhorn_moves_only_scalars_between_the_first_upload_and_the_result(cupy):
    solve(40, method="ugw", rho=1.0, eps=0.05, max_iterations=1)
    once, cupy.moved = cupy.moved, 0
    assert len(solve(40, method="ugw", rho=1.0, eps=0.05, max_iterations=3).history) == 4
    assert 0 < cupy.moved - once < 1000


@pytest.mark.slow
@pytest.mark.parametrize("options", [dict(method="gw"), dict(method="pgw"), dict(method="mpgw", mass=0.7)], ids=str)
def test_a_default_solve_waits_for_the_device_seldom_and_uploads_each_cost_once(cupy, options):
    found = solve(400, init="auto", host_points=None, **options)
    assert 50 < len(cupy.uploads) + len(cupy.downloads) <= 1000
    assert [size for size in cupy.uploads if size > 50 * 400] == [400**2] * 2
    assert found.value == pytest.approx(solve(400, "numba", init="auto", **options).value)


@pytest.mark.parametrize(
    "options", [{}, dict(method="ugw", max_iterations=3), dict(init="flb-uot"), dict(truncate=0.1)], ids=str
)
def test_a_small_problem_stays_on_the_host(cupy, options):
    solve(30, **{"init": "auto", "host_points": None} | options)
    assert cupy.launches == 1  # the trial


def test_the_blocks_of_a_large_problem_stay_on_the_host(cupy, monkeypatch):
    monkeypatch.setattr("gwkit.solvers.levels.MOST_EXACT", 200)
    assert solve(700, power=2, init="auto", host_points=None).mass == pytest.approx(1)
    assert cupy.launches == 1


def test_sinkhorn_under_caps_waits_once_for_each_sweep(cupy, monkeypatch):
    sweeps = record(monkeypatch, LogSumSweep, "__call__", lambda: None)
    solve(30, method="mpgw", mass=0.6, eps=0.002, max_iterations=2)
    assert len(sweeps) > 50 and len(cupy.downloads) < 1.5 * len(sweeps)


def test_without_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(UnavailableError, match=r"CuPy is not installed; run `pip install 'gwkit\[cuda12\]'`"):
        solve()


@pytest.mark.parametrize(
    ("part", "replacement", "message"),
    [
        ("cuda.runtime.getDeviceCount", fail, r"no CUDA driver or GPU was found \(first line\); install"),
        ("cuda.runtime.getDeviceCount", lambda: 0, "lists no device"),
        ("cuda.nvrtc.getVersion", fail, "NVRTC.* does not load .*pip install"),
        ("RawModule", fail, "a trial kernel failed"),
    ],
)
def test_a_missing_part_is_named_and_auto_does_without(cupy, monkeypatch, part, replacement, message):
    monkeypatch.setattr(auto, "LEAST_ENTRIES", 1)
    *path, name = part.split(".")
    setattr(getattr(cupy.cuda, path[1]) if path else cupy, name, replacement)
    with pytest.raises(UnavailableError, match=message) as caught:
        solve()
    assert "\n" not in str(caught.value)
    assert solve(backend="auto").value == solve(backend="numba").value


def test_too_little_memory_names_a_size_that_fits(cupy):
    cupy.free = 50_000
    with pytest.raises(TooLargeError, match="on the GPU, a problem of 60 points") as caught:
        solve(60)
    assert solve(int(re.search(r"at most (\d+) points", str(caught.value))[1])).converged


@pytest.mark.parametrize("options", [{"init": "flb-pot"}, {"init": "flb-uot"}, dict(method="ugw", rho=1.0, eps=0.05)])
@pytest.mark.parametrize("allocations", [6, 20, 60])
def test_an_allocation_that_fails_midway(cupy, options, allocations):
    cupy.allocations_left = allocations
    with pytest.raises(TooLargeError, match=r"GPU ran out of memory on a problem of 12 points.* try 8 points"):
        solve(**options)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_float32_refuses_what_it_cannot_hold(cupy, unit):
    with pytest.raises(InputError, match="out of float32's range"):
        solve(unit=unit, precision="float32")


def test_auto_leaves_cupy_unloaded_for_a_small_problem(monkeypatch):
    probes = record(monkeypatch, auto.CupyBackend, "why_unavailable", lambda: None)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    assert solve(backend="auto").value == solve(backend="numba").value
    assert not probes and "cupy" not in sys.modules


@pytest.mark.parametrize(
    ("n", "options", "free", "on_gpu"),
    [
        (12, {}, 10**9, True),
        (12, dict(method="ugw", rho=1.0, eps=0.05), 10**9, True),
        (11, {}, 10**9, False),
        (12, {}, 1000, False),
        (60, {"power": 2}, 10**9, False),
    ],
)
def test_auto_picks_the_gpu_for_large_dense_problems_that_fit(cupy, monkeypatch, n, options, free, on_gpu):
    monkeypatch.setattr(auto, "LEAST_ENTRIES", 144)
    cupy.free = free
    assert solve(n, "auto", **options).value == pytest.approx(solve(n, "numba", **options).value)
    assert (cupy.launches > 1) == on_gpu  # one launch is the trial


def test_pinned_host_memory_is_budgeted(cupy, monkeypatch):
    """Beside six matrices, an upload of 1,500 x 1,500 doubles holds 32 MiB for as long as the pool lives."""
    space = gwkit.Space.from_points(np.arange(1500.0))
    monkeypatch.setattr("gwkit.runtime.memory.available_bytes", lambda: 6 * 8 * 1500**2 + 2**25 - 1)
    with pytest.raises(TooLargeError, match=r"^a problem of 1,500 points"):
        gwkit.solve(space, space, backend="cupy")
