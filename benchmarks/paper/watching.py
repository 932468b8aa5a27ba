"""Run work in a process of its own, to see its memory and to be able to end it."""

import os
import time
from collections.abc import Callable
from multiprocessing.pool import Pool
from typing import TypeVar

import psutil

Result = TypeVar("Result")
_INTERVAL = 0.02


def watched(pool: Pool, work: Callable[[], Result], patience: float) -> tuple[Result, int]:
    """The result and the peak resident bytes of a pool of one. Raises TimeoutError after `patience` seconds."""
    process = psutil.Process(pool.apply(os.getpid))
    deadline, pending, peak = time.monotonic() + patience, pool.apply_async(work), 0
    while True:
        pending.wait(_INTERVAL)
        peak = max(peak, process.memory_info().rss)
        if pending.ready():
            return pending.get(), peak
        if time.monotonic() > deadline:
            raise TimeoutError
