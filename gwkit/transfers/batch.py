"""One source to many targets: it is prepared once, and a target that fails costs only itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.doubts import Doubt
from gwkit.errors import GwkitError
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.formats.landmarks.point_list import PointList
from gwkit.io.landmark_files import save_landmarks
from gwkit.io.landmarks import Located
from gwkit.io.losses import HOLDS, described_losses
from gwkit.io.marks import Marking
from gwkit.io.shapes import write
from gwkit.io.values import Columns, save_values
from gwkit.matching.api import match_sides
from gwkit.matching.inputs import Side, read_side
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats
from gwkit.parallel.processes import DIED, in_processes
from gwkit.results import Match
from gwkit.runtime.progress import report
from gwkit.shape import Shape
from gwkit.solvers.method import Method
from gwkit.transfers.api import Transfer

_WORTH_PROCESSES = 4  # targets; each process must import the library first


class Destination(NamedTuple):
    """A target, and the files to write for it."""

    target: PathLike
    shape_files: list[Path]
    value_files: list[Path]
    landmark_files: list[Path]

    @property
    def files(self) -> list[Path]:
        return [*self.shape_files, *self.value_files, *self.landmark_files]


class Outcome(NamedTuple):
    """`landmarks` has a row of coordinates and a confidence for each. With an `error`, the rest is empty.

    `losses` say what a file's format could not hold.
    """

    job: Destination
    landmarks: Floats | None = None
    confidence: float = 0.0
    doubts: tuple[Doubt, ...] = ()
    error: str | None = None
    losses: tuple[tuple[Path, str], ...] = ()


@dataclass(frozen=True, eq=False)
class SourceData:
    """What is carried besides the source's own colours and texture."""

    values: Columns
    landmarks: Located | None
    landmark_names: list[str]

    def carried(self, match: Match, job: Destination) -> Outcome:
        transfer, matched = Transfer(match), match.target_index >= 0
        values, losses = {name: transfer.values(column) for name, column in self.values.items()}, []
        for path in job.shape_files:
            write(shape := _for_file(transfer, values, path.suffix.lower()), path)
            losses += [(path, loss) for loss in filter(None, [described_losses([shape], path)])]
        for path in job.value_files:
            save_values(values, path)
        landmarks = None
        if self.landmarks is not None:
            landmarks = np.column_stack(transfer.places(*self.landmarks))
            for path in job.landmark_files:
                save_landmarks(
                    [PointList(self.landmark_names, landmarks[:, :-1], convention=match.target.convention)], path
                )
        return Outcome(
            job, landmarks, float(match.confidence.sum() / max(matched.sum(), 1)), match.doubts, None, tuple(losses)
        )


def _for_file(transfer: Transfer, values: Columns, extension: str) -> Shape:
    """The values become fields, and a texture becomes colours where the format holds none."""
    source, shape = transfer.match.source, transfer.shape
    if source.colors is None and source.texture is None:
        shape = transfer.match.target
    elif "texture" not in HOLDS[extension]:
        shape = replace(shape, texture=None, colors=transfer.colors)
    return replace(shape, fields={**shape.fields, **values}) if "fields" in HOLDS[extension] else shape


@dataclass(frozen=True, eq=False)
class TransferBatch:
    source: Side
    data: SourceData
    method: Method
    options: Options
    marking: Marking
    init: str | Floats | Match | None = None

    def run(self, jobs: Sequence[Destination]) -> Iterator[Outcome]:
        """As they end. The first match builds the source's forms, which the other processes then receive."""
        here = 1 if len(jobs) > _WORTH_PROCESSES and threads.count() > 1 else len(jobs)
        yield from map(self._outcome, jobs[:here])
        ended = in_processes(partial(self._outcome, job) for job in jobs[here:])
        for done, (number, outcome) in enumerate(ended, here + 1):
            report("Matching targets", done, len(jobs))
            yield outcome or Outcome(jobs[here + number], error=DIED)

    def _outcome(self, job: Destination) -> Outcome:
        try:
            with threads.single_blas(), self.marking.active():
                target = read_side(job.target, None, "target", self.options)
                found = match_sides(self.source, target, self.method, self.options, init=self.init)
                return self.data.carried(found, job)
        except GwkitError as error:
            return Outcome(job, error=str(error))
        except MemoryError:
            return Outcome(job, error="out of memory; give fewer --threads, or simplify the shape")
