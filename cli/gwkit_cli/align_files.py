"""The files of `gwkit align`."""

from dataclasses import dataclass
from pathlib import Path

from gwkit import Alignment
from gwkit.errors import OptionError
from gwkit.io.marks import read_mark
from gwkit.io.names import distinct_names, distinct_stems
from gwkit.io.outputs import Outputs
from gwkit.io.shapes import WRITERS, by_extension, save_all
from gwkit.io.transforms import save_transform


@dataclass(frozen=True)
class AlignFiles:
    """For `merged.ply`, each scan has a `merged.SCAN.ply` and a `merged.SCAN.txt`."""

    merged: Path
    moved: list[Path]
    matrices: list[Path]
    outputs: Outputs

    @classmethod
    def checked(cls, scans: list[Path], merged: Path, other_inputs: list[Path]) -> "AlignFiles":
        by_extension(WRITERS, merged, "write")
        if merged.suffix.lower() == ".txt":
            raise OptionError(f"{merged}: the matrices beside it end in .txt too; give .xyz or .csv for a table")
        moved = [merged.with_stem(f"{merged.stem}.{stem}") for stem in distinct_stems(distinct_names(scans))]
        matrices = [path.with_suffix(".txt") for path in moved]
        outputs = Outputs([*scans, *other_inputs], [merged], [*moved, *matrices], (), scans, f"align {merged.stem}")
        return cls(merged, moved, matrices, outputs.checked())

    def write(self, result: Alignment) -> None:
        placed = {at: transform for at, transform in enumerate(result.transforms) if transform is not None}
        with self.outputs.writing():
            earlier = self._earlier_scans()
            self.outputs.remove_stale([*self.matrices, *(path.with_suffix(".txt") for path in earlier), *earlier])
            for at, transform in placed.items():  # first, as they hold the result even if no shape can be written
                save_transform(transform, self.matrices[at])
            save_all([*map(result.moved, placed), result.merged], [*(self.moved[at] for at in placed), self.merged])

    def _earlier_scans(self) -> list[Path]:
        """Also of scans that are no longer given, and in other formats."""
        beside = (path for path in self.merged.parent.iterdir() if path.stem.startswith(f"{self.merged.stem}."))
        return [
            path
            for path in beside
            if path.is_file() and (mark := read_mark(path)) and mark.job == self.outputs.marking.job
        ]
