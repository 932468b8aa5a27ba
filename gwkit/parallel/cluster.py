"""Tasks on Dask distributed."""

import asyncio
import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pkgutil import resolve_name
from typing import Any, TypeVar

import gwkit
from gwkit.errors import GwkitWarning, UnavailableError
from gwkit.parallel.processes import run_alone

Result = TypeVar("Result")

_CONNECT_SECONDS = 4
_POLL_SECONDS = 0.5  # between looks at the workers, while no task ends
_FETCH_SECONDS = 2.0  # for a few numbers; if it takes longer, they are asked for again
_TASKS_PER_SLOT, _FEWEST_IN_FLIGHT = 4, 32  # so that no worker waits for its next task
_VERSION = "gwkit:__version__"  # looked up by a function of Python's own, which any machine can unpickle


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """A client for the scheduler at an address. Anything else is the caller's own, and stays open."""
    if not isinstance(client, str):
        yield client
        return
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise UnavailableError("a cluster needs Dask; run: pip install 'gwkit[cluster]'") from None
    try:
        get_address_host_port(client)  # a Client made from a malformed address hangs when it is collected
        opened = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        raise UnavailableError(f"no scheduler answers at {client!r}; start one, or give tcp://HOST:PORT") from error
    with opened:
        yield opened


def on_cluster(client: Any, tasks: Iterable[Callable[[], Result]], record: Callable[[Result], None]) -> None:
    """Records each task's result, which must not be None, as it ends."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    workers = _Workers(client)
    try:
        try:
            _stream(workers, tasks, record)
        except Exception:
            workers.slots()  # a newcomer without gwkit fails in many ways, and this names it
            raise
    except KilledWorker as error:
        raise UnavailableError("several workers died on the same task; give them more memory") from error
    except ImportError as error:
        raise UnavailableError(f"a worker lacks {error.name}; install the same packages on every worker") from error
    except (CancelledError, OSError) as error:
        raise UnavailableError("the scheduler was lost or cancelled the job; run it again") from error


class _Workers:
    """A cluster's workers, as they come and go."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._checked: set[str] = set()
        self._waiting = False

    def slots(self) -> int:
        """How many tasks they can run at once. Newcomers are checked, and the user hears if there is none."""
        threads = self.client.nthreads()
        for address in sorted(threads.keys() - self._checked):
            with suppress(OSError, KeyError):  # it has left again
                found = self.client.run(resolve_name, _VERSION, workers=[address], on_error="return")[address]
                if not isinstance(found, OSError):
                    _require_same_gwkit(address, found)
                    self._checked.add(address)
        if not threads and not self._waiting:
            cause = "no worker is left" if self._checked else "the cluster has no workers yet"
            warnings.warn(f"{cause}; waiting for one, so start it or press Ctrl-C", GwkitWarning, stacklevel=2)
        self._waiting = not threads
        return sum(threads.values())


def _require_same_gwkit(address: str, version: str | Exception) -> None:
    if version != gwkit.__version__:
        cause = f"has gwkit {version!r}" if isinstance(version, str) else "cannot import gwkit"
        remedy = f"install gwkit {gwkit.__version__} there, as on this machine"
        raise UnavailableError(f"the worker at {address} {cause}; {remedy}")


@dataclass(frozen=True)
class _Task:
    """Unpickling it runs the task, so Dask carries only bytes and `pickle.loads`.

    The scheduler then needs no gwkit, and a worker without it reports an error instead of dying.
    """

    work: Callable[[], Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return run_alone, (self.work,)


def _stream(workers: _Workers, tasks: Iterable[Callable[[], Result]], record: Callable[[Result], None]) -> None:
    """Tasks carry their data: scattered data would die with its worker. Few at a time spare the scheduler."""
    submitted = (workers.client.submit(pickle.loads, pickle.dumps(_Task(task)), pure=False) for task in tasks)
    running: set[Any] = set()
    ended = threading.Event()  # Dask's own `wait` works only with the default client
    while True:
        ended.clear()
        results = {future: result for future in running if (result := _result(future)) is not None}
        wanted = max(_TASKS_PER_SLOT * workers.slots(), _FEWEST_IN_FLIGHT)  # before a newcomer's results count
        running -= results.keys()
        for future in islice(submitted, max(wanted - len(running), 0)):
            future.add_done_callback(lambda _: ended.set())
            running.add(future)
        for result in results.values():
            record(result)
        if not running:
            return
        ended.wait(_POLL_SECONDS)


def _result(future: Any) -> Any:
    """None while there is none. One that was ready may have died with its worker."""
    try:
        return future.result(_FETCH_SECONDS) if future.done() else None
    except asyncio.TimeoutError:
        return None
    except UnavailableError as error:
        raise UnavailableError(f"on a worker, {error}") from error
