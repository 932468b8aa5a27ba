"""Runs the tasks of a job, and hands each result over as it ends, so that the caller can keep a checkpoint."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from gwkit import threads
from gwkit.errors import OptionError
from gwkit.parallel.cluster import on_cluster
from gwkit.parallel.processes import in_processes

Result = TypeVar("Result")
Record = Callable[[int, Result | None], None]
"""Takes a task's number and its result, which is None if it killed its worker."""

_TRIAL_SECONDS = 1.0
_WORTH_PROCESSES = 5.0  # seconds of work left; each process must import the library first


def on_workers(
    tasks: Iterable[Callable[[], Result]], record: Record[Result], client: Any = None, first: int = 0
) -> None:
    """On a Dask client's cluster, or else in processes. The tasks are numbered from `first`."""
    if client is not None:
        on_cluster(
            client, (partial(_numbered, *each) for each in enumerate(tasks, first)), lambda ended: record(*ended)
        )
        return
    for number, result in in_processes(tasks):
        record(first + number, result)


def in_threads(tasks: Iterable[Callable[[], Result]], record: Record[Result], first: int = 0) -> None:
    lock, context = threading.Lock(), copy_context()  # the progress listener lives in the caller's context

    def work(numbered: tuple[int, Callable[[], Result]]) -> None:
        ended = _numbered(*numbered)
        with lock:
            context.run(record, *ended)

    threads.spread(work, enumerate(tasks, first))


def in_threads_or_processes(tasks: Sequence[Callable[[], Result]], record: Record[Result]) -> None:
    """For short tasks that hold the GIL: threads at first, and processes once the job proves long."""
    started, done, cores = time.monotonic(), 0, threads.count()
    while done < len(tasks):
        in_threads(tasks[done : done + 2 * cores], record, done)
        done, spent = done + 2 * cores, time.monotonic() - started
        if cores > 1 and spent > _TRIAL_SECONDS and spent / done * (len(tasks) - done) > _WORTH_PROCESSES:
            with suppress(OptionError):  # a plugin from `register` is known to this process alone
                return on_workers(tasks[done:], record, first=done)
            return in_threads(tasks[done:], record, done)
    return None


def _numbered(number: int, task: Callable[[], Result]) -> tuple[int, Result]:
    return number, task()
