"""Tasks in worker processes, of which any may die."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import islice
from threading import RLock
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
            running |= {_pool.submit(each[1]): each for each in islice(waiting, threads.count() - len(running))}
            if not running:
                return
            ended = wait(running, return_when=FIRST_COMPLETED).done
            if any(map(_has_died, ended)):
                ended = wait(running).done
            for future in sorted(ended, key=_has_died):
                number, task = running.pop(future)
                last = _pool.submit(task) if _has_died(future) else future
                yield number, None if _has_died(last) else last.result()
    except BaseException:
        _pool.close()
        raise


class _Pool:
    """gwkit's own. joblib keeps one of loky's for the whole process, and breaks if it finds another's there."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._workers, self._lock = 0, RLock()

    def submit(self, task: Callable[[], Result]) -> Future[Result]:
        with self._lock:
            if self._workers == threads.count():
                with suppress(BrokenProcessPool):
                    return self._executor.submit(run_alone, task)
            if self._executor is not None:
                self._executor.shutdown(wait=False)
            # Unlike multiprocessing, loky does not run the caller's script again.
            from joblib.externals.loky import ProcessPoolExecutor

            self._workers = threads.count()
            # loky replaces a worker that has grown by 300 MB, as after a large shape, and no task is lost by that.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning, r".*\.loky\.")
            self._executor = ProcessPoolExecutor(self._workers, timeout=_IDLE_SECONDS, env=_ONE_THREAD)
            return self._executor.submit(run_alone, task)

    def close(self) -> None:
        with self._lock:
            if self._executor is not None:
                self._executor.shutdown(wait=False, kill_workers=True)
            self._executor, self._workers = None, 0


_pool = _Pool()


def _has_died(future: Future[Any]) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)
