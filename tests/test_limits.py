"""Sharing a machine: control groups, and BLAS's one setting for the process."""

import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from gwkit import threads
from gwkit.runtime import cgroups, memory

VERSION_2 = {
    "self": "0::/slurm/job/step",
    "slurm/job/memory.max": "1000",
    "slurm/job/memory.current": "700",
    "slurm/job/memory.stat": "anon 500\nactive_file 50\ninactive_file 150",
    "slurm/job/step/memory.max": "max",
}
VERSION_1 = {
    "self": "4:memory:/job/step\n2:cpu,cpuacct:/job\n0::/",
    "memory/memory.limit_in_bytes": "9223372036854771712",
    "memory/job/step/memory.limit_in_bytes": "900",
    "memory/job/step/memory.usage_in_bytes": "400",
}
CONTAINER = {"self": "0::/not/mounted", "memory.max": "600", "memory.current": "100"}


@pytest.mark.parametrize("files", [VERSION_2, VERSION_1, CONTAINER])
def test_the_tightest_group_bounds_memory(tmp_path, monkeypatch, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    assert memory.available_bytes() == 500


def test_calls_that_overlap_restore_blas():
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    entered, may_leave = threading.Event(), threading.Event()

    def starts_second_and_ends_last():
        with threads.single_blas():
            entered.set()
            may_leave.wait()

    other = threading.Thread(target=starts_second_and_ends_last)
    with threads.single_blas():  # loads SciPy's BLAS
        pass
    with threadpool_limits(2):
        with threads.single_blas():
            other.start()
            entered.wait()
        during = counts()
        may_leave.set()
        other.join()
        assert 1 in during and counts() == {2}
