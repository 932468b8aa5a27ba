"""Running batches of pairs on Dask distributed."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from gwkit.collection.workers import Batch, Record, run_alone
from gwkit.errors import GwkitWarning, UnavailableError

_CONNECT_SECONDS = 4
_FEWEST_IN_FLIGHT = 32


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


def on_cluster(client: Any, batches: Sequence[Batch], record: Record) -> None:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        _stream(client, batches, record)
    except KilledWorker as error:
        raise UnavailableError("several workers died on the same pairs; give them more memory") from error
    except ImportError as error:
        raise UnavailableError(f"a worker lacks {error.name}; install the same gwkit on every worker") from error
    except (CancelledError, OSError) as error:
        raise UnavailableError("the scheduler was lost or cancelled the job; run it again") from error


def _stream(client: Any, batches: Sequence[Batch], record: Record) -> None:
    """Tasks carry their spaces: scattered data would die with its worker. Few at a time spare the scheduler."""
    from distributed import as_completed

    slots = sum(client.nthreads().values())
    if not slots:
        warnings.warn("the cluster has no workers yet; waiting for one", GwkitWarning, stacklevel=2)
    submitted = (client.submit(partial(run_alone, batch), pure=False) for batch in batches)
    running = as_completed(list(islice(submitted, max(4 * slots, _FEWEST_IN_FLIGHT))), loop=client.loop)
    for future in running:
        record(*future.result())
        running.update(list(islice(submitted, 1)))
