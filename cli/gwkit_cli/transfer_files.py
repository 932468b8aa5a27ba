"""Which file of `gwkit transfer` gets what."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gwkit.errors import OptionError
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.landmark_files import FOR_ONE_SPECIMEN
from gwkit.io.losses import HOLDS
from gwkit.io.names import distinct_names, distinct_stems
from gwkit.io.outputs import Outputs
from gwkit.io.shapes import WRITERS, format_of
from gwkit.shape import Shape
from gwkit.transfers.batch import Destination


@dataclass
class TransferFiles:
    """A job for each target, and the tables that get the landmarks of all."""

    source: Shape
    has_values: bool
    has_landmarks: bool
    landmark_extension: str
    jobs: list[Destination] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)
    stems: list[str] = field(default_factory=list)

    def plan(
        self, targets: Sequence[PathLike], outputs: Sequence[str], inputs: Sequence[Path | None], read: Sequence[Path]
    ) -> Outputs:
        """Checks every file before the work starts. `read` are the targets that are files to be read."""
        if not (self._has_appearance or self.has_values or self.has_landmarks):
            raise OptionError(f"{self.source.name} has no colours or texture to carry; give --values or --landmarks")
        self.jobs, self.stems = (
            [Destination(target, [], [], []) for target in targets],
            distinct_stems(distinct_names(targets)),
        )
        named, folders = [], []
        for name in dict.fromkeys(outputs):
            if name.endswith(("/", os.sep)) or os.path.isdir(name) or not Path(name).suffix:  # noqa: PTH112
                folders.append(Path(name))
                self._add_folder(Path(name))
            else:
                named.append(Path(name))
                self._add_file(Path(name))
        if self.has_landmarks and not (self.tables or self.jobs[0].landmark_files):
            raise OptionError("no output takes the landmarks; add -o landmarks.csv")
        with_fields = [path for path in self.jobs[0].shape_files if "fields" in HOLDS[path.suffix.lower()]]
        if self.has_values and not (self.jobs[0].value_files or with_fields):
            raise OptionError("no output takes the values; add -o values.txt, or a folder")
        chosen = [
            path for path in (*self.tables, *(each for job in self.jobs for each in job.files)) if path not in named
        ]
        return Outputs([*inputs, *read], named, chosen, folders, read, "transfer").checked()

    @property
    def _has_appearance(self) -> bool:
        return self.source.colors is not None or self.source.texture is not None

    def _add_folder(self, folder: Path) -> None:
        is_painted_ply = self.source.colors is not None and format_of(self.source.name) == ".ply"
        kind = "obj" if self.source.texture and not is_painted_ply else "ply"
        for job, stem in zip(self.jobs, self.stems, strict=True):
            job.shape_files.extend([folder / f"{stem}.{kind}"] * self._has_appearance)
            job.value_files.extend([folder / f"{stem}.values.csv"] * self.has_values)
            job.landmark_files.extend([folder / f"{stem}{self.landmark_extension}"] * self.has_landmarks)
        self.tables += [folder / "landmarks.csv", folder / "landmarks.tps"] * self.has_landmarks

    def _add_file(self, path: Path) -> None:
        kind = path.suffix.lower()
        if kind in (".csv", ".tps") and self.has_landmarks:
            self.tables.append(path)
        elif len(self.jobs) > 1:
            raise OptionError(f"{path} can hold only one target; give a folder, or a .csv or .tps for landmarks")
        elif kind in FOR_ONE_SPECIMEN and self.has_landmarks:
            self.jobs[0].landmark_files.append(path)
        elif kind in (".csv", ".tsv", ".txt") and self.has_values:
            self.jobs[0].value_files.append(path)
        elif (
            kind in WRITERS
            and kind not in (".csv", ".tsv", ".txt")
            and (self._has_appearance or (self.has_values and "fields" in HOLDS[kind]))
        ):
            self.jobs[0].shape_files.append(path)
        else:
            remedy = "use .obj or .glb for a texture, .ply for colours, .txt for --values and .csv for --landmarks"
            raise OptionError(f"{path} can hold nothing that is carried; {remedy}")
