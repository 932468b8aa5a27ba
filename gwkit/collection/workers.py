"""Running batches of pairs on this machine's cores."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass

from gwkit import threads
from gwkit.collection.comparing import Comparer
from gwkit.errors import OptionError, UnavailableError
from gwkit.numerics.arrays import Indices
from gwkit.parallel import processes
from gwkit.space import Space

_TRIAL_SECONDS = 1.0
_WORTH_PROCESSES = 5.0  # seconds of work left; each process must import the library first


@dataclass(frozen=True, eq=False)
class Batch:
    """Holds all that it needs, so that it can run anywhere. `places` are the pairs' numbers in the job."""

    comparer: Comparer
    pairs: list[tuple[Space, Space]]
    places: Indices

    def run(self) -> tuple[Indices, list[float]]:
        return self.places, self.comparer.distances(self.pairs)


Record = Callable[[Indices, list[float]], None]


def in_threads(batches: Sequence[Batch], record: Record) -> None:
    lock, context = threading.Lock(), copy_context()  # the progress listener lives in the caller's context

    def work(batch: Batch) -> None:
        result = batch.run()
        with lock:
            context.run(record, *result)

    threads.spread(work, batches)


def in_threads_or_processes(batches: Sequence[Batch], record: Record) -> None:
    """For work that holds the GIL: threads at first, and processes once the job proves long."""
    started, done, cores = time.monotonic(), 0, threads.count()
    while done < len(batches):
        in_threads(batches[done : done + 2 * cores], record)
        done, spent = done + 2 * cores, time.monotonic() - started
        if cores > 1 and spent > _TRIAL_SECONDS and spent / done * (len(batches) - done) > _WORTH_PROCESSES:
            with suppress(OptionError):  # a plugin from `register` is known to this process alone
                return in_processes(batches[done:], record)
            return in_threads(batches[done:], record)
    return None


def in_processes(batches: Sequence[Batch], record: Record) -> None:
    for _, result in processes.in_processes(batch.run for batch in batches):
        if result is None:
            raise UnavailableError("a worker process died twice on the same pairs; give fewer --samples or --threads")
        record(*result)
