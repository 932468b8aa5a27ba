"""Runs the specimens' tasks here, in processes or on a cluster, and keeps each fit on disk as it ends."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gwkit import threads
from gwkit.atlases.fitting import Fit, Fitter
from gwkit.atlases.survey import Survey, read_specimen
from gwkit.doubts import Doubt
from gwkit.io.stores import is_store, load_store, save_store
from gwkit.parallel.jobs import Record, on_workers
from gwkit.parallel.processes import DIED
from gwkit.runtime.progress import report

Result = TypeVar("Result")

_WORTH_PROCESSES = 6  # specimens; each process must import the library first


class Specimen(NamedTuple):
    item: Any
    name: str
    survey: Survey


@dataclass(frozen=True, eq=False)
class Runner:
    """For a collection of `size` specimens. `checkpoint` is a folder."""

    size: int
    client: Any = None
    checkpoint: Path | None = None

    def here(self, stage: str, tasks: Sequence[Callable[[], Result]]) -> list[Result | None]:
        """On this machine. None for a task that kills its worker."""
        results: dict[int, Result | None] = {}

        def record(number: int, result: Result | None) -> None:
            results[number] = result
            report(stage, len(results), len(tasks))

        self._run(tasks, record, None)
        return [results[number] for number in range(len(tasks))]

    def fits(self, stage: str, jobs: Sequence[tuple[Fitter, Specimen]]) -> list[Fit | str]:
        """For each job its fit, or why there is none."""
        files = [self._file(*job) for job in jobs]
        found: dict[int, Fit | str] = {at: fit for at, file in enumerate(files) if file and (fit := _loaded(file))}
        missing = [at for at in range(len(jobs)) if at not in found]

        def record(number: int, fit: Fit | str | None) -> None:
            found[missing[number]], file = fit or DIED, files[missing[number]]
            if file and isinstance(fit, Fit):
                save_store(file, "checkpoint", fit._asdict() | {"doubts": np.array(fit.doubts, dtype=str)})
            report(stage, len(found), len(jobs))

        report(stage, len(found), len(jobs))
        self._run((self._task(*jobs[at]) for at in missing), record, self.client)
        return [found[at] for at in range(len(jobs))]

    def _run(self, tasks: Iterable[Callable[[], Result]], record: Record[Result], client: Any) -> None:
        if client is not None or (self.size >= _WORTH_PROCESSES and threads.count() > 1):
            on_workers(tasks, record, client)
        else:
            for number, task in enumerate(tasks):
                record(number, task())

    def _task(self, fitter: Fitter, specimen: Specimen) -> Callable[[], Fit | str]:
        """A cluster's workers may not see the files."""
        item = specimen.item if self.client is None else read_specimen(specimen.item, specimen.name)
        return partial(fitter, item, specimen.name)

    def _file(self, fitter: Fitter, specimen: Specimen) -> Path | None:
        name = sha256((fitter.digest + specimen.survey.digest).encode()).hexdigest()[:32]
        return self.checkpoint and self.checkpoint / f"{name}.npz"


def discard(checkpoint: Path | None) -> None:
    """The folder stays if it holds anything else."""
    if checkpoint is not None:
        for file in checkpoint.glob("[0-9a-f]" * 32 + ".npz"):
            if is_store(file, "checkpoint"):
                file.unlink()
        with suppress(OSError):
            checkpoint.rmdir()


def _loaded(file: Path) -> Fit | None:
    if not (stored := load_store(file, "checkpoint")).keys() >= set(Fit._fields):
        return None
    fit = Fit(stored["points"], *(stored[name].tolist() for name in Fit._fields[1:]))
    return fit._replace(doubts=tuple(map(Doubt, fit.doubts)))
