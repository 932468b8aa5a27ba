"""One bound on all of gwkit's threads, and a way to spread work over them."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_worker = threading.local()


def count() -> int:
    """How many threads the caller may use. Inside `spread` that is one."""
    if getattr(_worker, "busy", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _limit.get() or cores)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  SciPy's BLAS must be loaded before it can be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_blas() -> Iterator[None]:
    """Keep BLAS to the calling thread. Its idle threads spin, and would take cores from `spread`."""
    with _blas().limit(limits=1):
        yield


@contextmanager
def limited(threads: int | None) -> Iterator[None]:
    """Use at most this many threads, BLAS included. None changes nothing."""
    if threads is None:
        yield
        return
    token = _limit.set(threads)
    try:
        with _blas().limit(limits=count()):
            yield
    finally:
        _limit.reset(token)


def spread(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, in order. After Ctrl-C or an error, those that have started finish unheeded."""
    items = list(items)
    if len(items) < 2 or count() == 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(count(), initializer=lambda: setattr(_worker, "busy", True))
    try:
        with single_blas():
            return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def bands(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` items that cover `length`."""
    return [slice(start, min(start + size, length)) for start in range(0, length, max(size, 1))]
