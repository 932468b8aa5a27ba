"""The files of `gwkit atlas`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import gwkit
from gwkit.atlases.effects import Effect
from gwkit.atlases.study import Effects
from gwkit.io.atomic import replacing
from gwkit.io.formats.landmarks.point_list import PointList
from gwkit.io.groups import Groups
from gwkit.io.landmark_files import save_carried_landmarks, save_landmarks
from gwkit.io.marks import mark_for, read_mark
from gwkit.io.matrices import save_csv
from gwkit.io.names import distinct_stems
from gwkit.io.outputs import Outputs
from gwkit.io.shapes import write
from gwkit.io.values import save_table
from gwkit.numerics.arrays import Floats, Mask
from gwkit.viewer.atlas_report import html

_SUMMARIES = "atlas.npz", "mean.ply", "mean.obj", "scores.csv", "distances.csv", "effects.csv", "report.html"
_EFFECT_TITLES = "column", "test", "specimens", "r_squared", "p", "significant_share"
_LANDMARK_TABLES = "landmarks.csv", "landmarks.tps"


@dataclass(frozen=True)
class AtlasFiles:
    """`landmark_extension` is None if there are no landmarks."""

    folder: Path
    landmark_extension: str | None

    @property
    def checkpoint(self) -> Path:
        return self.folder / ".checkpoint"

    def checked(self, specimens: Sequence[Path], names: list[str], others: Sequence[Path | None]) -> Outputs:
        files = [self.folder / name for name in _SUMMARIES + _LANDMARK_TABLES * bool(self.landmark_extension)]
        files += [path for stem in distinct_stems(names) for path in self._of_specimen(stem)]
        folders = [self.folder, *dict.fromkeys(path.parent for path in self._of_specimen(""))]
        return Outputs([*specimens, *others], (), files, folders, specimens, "atlas").checked()

    def earlier(self, outputs: Outputs) -> list[Path]:
        """What another run may have written, also for specimens that are no longer given."""
        inside = (path for name in ("wrapped", "landmarks") for path in (self.folder / name).glob("*"))
        marked = [path for path in inside if (mark := read_mark(path)) and mark.job == outputs.marking.job]
        tables = [self.folder / name for name in _LANDMARK_TABLES]
        has_tables = (mark := read_mark(tables[-1])) and mark.job == outputs.marking.job
        return [self.folder / "mean.obj", *marked, *(tables if has_tables else ())]

    def _of_specimen(self, stem: str) -> list[Path]:
        landmarks = [self.folder / "landmarks" / f"{stem}{self.landmark_extension}"] * bool(self.landmark_extension)
        return [self.folder / "wrapped" / f"{stem}.ply", *landmarks]

    def write(self, atlas: gwkit.Atlas, groups: Groups, effects: Effects, stems: dict[str, str]) -> None:
        gwkit.save_atlas(atlas, self.folder / "atlas.npz")
        found = {title: each for title, each in effects.items() if isinstance(each, Effect)}
        maps: dict[str, Floats | Mask] = {"shared": atlas.shared}
        for title, each in found.items():
            maps |= {f"{title}_difference": each.difference, f"{title}_p": each.local_p}
        write(replace(atlas.mean, fields=maps), self.folder / "mean.ply")  # between them, the two formats hold all
        if atlas.mean.texture or atlas.mean.parts:
            write(atlas.mean, self.folder / "mean.obj")
        save_csv(atlas.distances, atlas.names, self.folder / "distances.csv")
        tests = [
            (title, each.test, each.count, each.r_squared, each.p_value, float(atlas.weights @ each.significant))
            for title, each in found.items()
        ]
        save_table([_EFFECT_TITLES, *tests], self.folder / "effects.csv")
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
        for at, name in enumerate(atlas.names):
            write(replace(atlas.wrapped(at), texture=None), self._of_specimen(stems[name])[0])
        with replacing(report := self.folder / "report.html") as file:
            file.write(html(atlas, groups, effects) + f"<!-- {mark_for(report)} -->\n".encode())

    def write_landmarks(self, atlas: gwkit.Atlas, names: list[str], carried: Floats, stems: dict[str, str]) -> None:
        confidence = np.isfinite(carried).all(2, keepdims=True) * atlas.confidence[:, None, None]
        rows = [*zip(atlas.names, np.concatenate([carried, confidence], axis=2), strict=True)]
        for table in _LANDMARK_TABLES:
            save_carried_landmarks(rows, [stems[name] for name in atlas.names], names, self.folder / table)
        for name, points, convention in zip(atlas.names, carried, atlas.conventions, strict=True):
            save_landmarks(
                [PointList(names, points, stems[name], convention or None)], self._of_specimen(stems[name])[1]
            )
