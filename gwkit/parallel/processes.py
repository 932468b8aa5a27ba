"""Tasks in worker processes, of which any may die."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, TypeVar

from gwkit import threads

Result = TypeVar("Result")

DIED = "its worker process died twice, most likely for lack of memory; give fewer --threads, or simplify the shape"
_IDLE_SECONDS = 30  # for which workers are kept, with their imports, for further tasks
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_alone(task: Callable[[], Result]) -> Result:
    """For a worker process, whose neighbours use the other cores."""
    with threads.limited(1):
        return task()


def in_processes(tasks: Iterable[Callable[[], Result]]) -> Iterator[tuple[int, Result | None]]:
    """Each task's number and result, as they end; None for one that killed its worker even when it ran alone.

    A death ends all that is running, so only as many are started as there are workers. joblib's own `Parallel` would
    give up the rest as well.
    """
    waiting, running = enumerate(tasks), dict[Future[Result], tuple[int, Callable[[], Result]]]()
    try:
        while True:
            running |= {_submitted(each[1]): each for each in islice(waiting, threads.count() - len(running))}
            if not running:
                return
            ended = wait(running, return_when=FIRST_COMPLETED).done
            if any(map(_has_died, ended)):
                ended = wait(running).done
            for future in sorted(ended, key=_has_died):
                number, task = running.pop(future)
                last = _submitted(task) if _has_died(future) else future
                yield number, None if _has_died(last) else last.result()
    except BaseException:
        _executor().shutdown(wait=False, kill_workers=True)
        raise


def _executor() -> Any:
    # Unlike multiprocessing, loky does not run the caller's script again, and it replaces a broken pool.
    from joblib.externals.loky import get_reusable_executor

    return get_reusable_executor(threads.count(), timeout=_IDLE_SECONDS, env=_ONE_THREAD, initializer=_allow_growth)


def _allow_growth() -> None:
    """A match takes 300 MB, which loky would take for a leak: it would warn, and restart the worker."""
    from joblib.externals.loky import process_executor

    process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")


def _submitted(task: Callable[[], Result]) -> Future[Result]:
    try:
        return _executor().submit(run_alone, task)
    except BrokenProcessPool:  # it broke just now
        return _executor().submit(run_alone, task)


def _has_died(future: Future[Any]) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)
