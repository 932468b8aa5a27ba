"""One bound on all of gwkit's threads, and a way to spread work over them."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from gwkit.runtime import blas

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_worker = threading.local()


def count() -> int:
    """How many threads the caller may use. Inside `spread` that is one."""
    if getattr(_worker, "busy", False):
        return 1
    allowed = cores()
    return min(allowed, _limit.get() or allowed)


@cache
def cores() -> int:
    """How many the process may use, within a container's CPU quota."""
    import joblib

    return joblib.cpu_count()


def single_blas() -> AbstractContextManager[None]:
    """Keep BLAS to the calling thread. Its idle threads spin, and would take cores from `spread`."""
    return blas.at_most(1)


@contextmanager
def limited(threads: int | None) -> Iterator[None]:
    """Use at most this many threads, BLAS included. With None, BLAS is only held to `count`."""
    token = _limit.set(threads or _limit.get())
    try:
        with blas.at_most(count()):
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
