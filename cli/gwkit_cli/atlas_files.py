"""The files of `gwkit atlas`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import gwkit
from gwkit.errors import OptionError
from gwkit.io.atomic import check_writable, make_folder, replacing
from gwkit.io.formats.landmarks.point_list import PointList
from gwkit.io.groups import Groups
from gwkit.io.landmark_files import save_carried_landmarks, save_landmarks
from gwkit.io.matrices import save_csv
from gwkit.io.values import save_table
from gwkit.numerics.arrays import Floats
from gwkit.viewer.atlas_report import html
from gwkit_cli.stems import unique_stems

_SUMMARIES = "atlas.npz", "mean.ply", "mean.obj", "scores.csv", "distances.csv", "report.html"
_LANDMARK_TABLES = "landmarks.csv", "landmarks.tps"


@dataclass(frozen=True)
class AtlasFiles:
    """`landmark_extension` is None if there are no landmarks."""

    folder: Path
    landmark_extension: str | None

    @property
    def checkpoint(self) -> Path:
        return self.folder / ".checkpoint"

    @property
    def at_top(self) -> list[Path]:
        return [self.folder / name for name in _SUMMARIES + _LANDMARK_TABLES * bool(self.landmark_extension)]

    def check(self, specimens: Sequence[Path], others: Sequence[Path]) -> None:
        """Creates the folder, and refuses before the work starts what could not be written after it."""
        if any(os.path.realpath(path.parent) == os.path.realpath(self.folder / "wrapped") for path in specimens):
            raise OptionError(f"{self.folder / 'wrapped'} holds specimens, which would be overwritten; give -o another")
        make_folder(self.folder)
        for path in self.at_top:
            check_writable(path, [*specimens, *others])

    def write(self, atlas: gwkit.Atlas, groups: Groups) -> None:
        gwkit.save_atlas(atlas, self.folder / "atlas.npz")
        gwkit.save(atlas.mean, self.folder / "mean.ply")
        if atlas.mean.texture or atlas.mean.parts:
            gwkit.save(atlas.mean, self.folder / "mean.obj")
        save_csv(atlas.distances, atlas.names, self.folder / "distances.csv")
        facts = {title: [column.get(name, "") for name in atlas.names] for title, column in groups.items()}
        columns = [
            ("specimen", atlas.names),
            *facts.items(),
            ("centroid_size", atlas.sizes.tolist()),
            ("mirrored", atlas.mirrored.astype(int).tolist()),
            ("confidence", atlas.confidence.round(3).tolist()),
            ("included", atlas.included.astype(int).tolist()),
            *((f"PC{number}", scores) for number, scores in enumerate(atlas.scores.T.tolist(), 1)),
        ]
        save_table(zip(*([title, *cells] for title, cells in columns), strict=True), self.folder / "scores.csv")
        for at, stem in enumerate(unique_stems(atlas.names)):
            gwkit.save(replace(atlas.wrapped(at), texture=None), make_folder(self.folder / "wrapped") / f"{stem}.ply")
        with replacing(self.folder / "report.html") as file:
            file.write(html(atlas, groups))

    def write_landmarks(self, atlas: gwkit.Atlas, names: list[str], carried: Floats) -> None:
        confidence = np.isfinite(carried).all(2, keepdims=True) * atlas.confidence[:, None, None]
        rows = [*zip(atlas.names, np.concatenate([carried, confidence], axis=2), strict=True)]
        for table in _LANDMARK_TABLES:
            save_carried_landmarks(rows, names, self.folder / table)
        for stem, points, convention in zip(unique_stems(atlas.names), carried, atlas.conventions, strict=True):
            path = make_folder(self.folder / "landmarks") / f"{stem}{self.landmark_extension}"
            save_landmarks([PointList(names, points, stem, convention or None)], path)
