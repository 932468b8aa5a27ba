"""`make gpu` needs no more than gwkit, CuPy and pytest, and its benchmark ends."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import gpu

ABSENT = "skimage", "ot", "torch", "igl", "meshio", "vtk", "playwright", "open3d", "distributed", "matplotlib"


@pytest.mark.external
def test_the_gpu_tests_are_collected_without_the_other_tests_libraries():
    code = f"import sys, pytest; sys.modules.update(dict.fromkeys({ABSENT})); sys.exit(pytest.main(sys.argv[1:]))"
    line = [sys.executable, "-c", code, "-m", "gpu", "--collect-only", "--quiet"]
    done = subprocess.run(line, capture_output=True, text=True, cwd=Path(__file__).parents[3])
    assert done.returncode == 0 and "test_conforms[real" in done.stdout, done.stdout


@pytest.mark.external
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("task", gpu.TASKS)
def test_the_benchmarks_engines_solve_one_problem(cupy, monkeypatch, task):
    monkeypatch.setitem(gpu.ENGINES, "cupy", dict(backend="cupy", host_points=29))
    ours, on_host, pot = (gpu.gw_value(engine, task, *gpu.costs(30)) for engine in ("cupy", "numba", "POT"))
    assert ours == pytest.approx(on_host) and cupy.launches > 1
    assert ours <= 1.01 * pot if task == "default start" else ours == pytest.approx(pot, rel=0.2)


@pytest.mark.external
def test_a_run_that_is_too_slow_is_stopped_and_larger_ones_are_left_out(monkeypatch):
    monkeypatch.setattr(gpu, "TASKS", {"default start": {}})
    assert " in " in next(gpu.rows(["numba"], [50]))
    monkeypatch.setattr(gpu, "LIMIT", 0.0)
    assert [row.split("|")[-2].strip() for row in gpu.rows(["numba"], [1000, 2000])] == ["over 0 s", "not run"]
