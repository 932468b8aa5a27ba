"""The distances found so far, on disk."""

import time
from hashlib import sha256
from pathlib import Path

import numpy as np

from gwkit import __version__
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.stores import check_replaceable, load_store, save_store

_INTERVAL = 1.0  # seconds
_WRITING_SHARE = 0.02  # of the time, at most


class Checkpoint:
    """`values` has an entry for each pair, NaN until it is known. A file about another `job` is ignored."""

    def __init__(self, path: PathLike | None, job: object, pairs: int) -> None:
        self._path, self._job = path, sha256(repr((__version__, job)).encode()).hexdigest()
        self._due = time.monotonic() + _INTERVAL
        self.values = np.full(pairs, np.nan)
        if path is not None:
            check_replaceable(path, "checkpoint")
            stored = load_store(path, "checkpoint")
            if str(stored.get("job")) == self._job:
                self.values = stored["values"]

    def save_if_due(self) -> None:
        started = time.monotonic()
        if started >= self._due:
            self.save()
            self._due = started + max(_INTERVAL, (time.monotonic() - started) / _WRITING_SHARE)

    def save(self) -> None:
        if self._path is not None and not np.isnan(self.values).all():
            save_store(self._path, "checkpoint", {"job": self._job, "values": self.values})


def discard(path: PathLike | None) -> None:
    if path is not None:
        Path(path).unlink(missing_ok=True)
