"""Stopwatches for the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import TypeVar

Result = TypeVar("Result")


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[Result, float]:
    """The last result, and the median seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, median(seconds)


def whole_process(*command: object, repeats: int = 1) -> tuple[float, float]:
    """The median seconds and the peak megabytes of a command, which must succeed."""
    # A child's peak counts its parent's memory at the fork, so a small Python stands between the two.
    probe = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); "
    probe += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    words = [sys.executable, "-S", "-c", probe, *map(str, command)]
    # An installed package has its bytecode, and a checkout must be allowed to keep its own.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    done, seconds = timed(lambda: subprocess.run(words, capture_output=True, text=True, env=environment), repeats)
    if done.returncode:
        raise SystemExit(f"{' '.join(words[4:])} failed:\n{done.stderr}")
    return seconds, int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3)


def gwkit_command() -> Path:
    return Path(sys.executable).with_name("gwkit")
