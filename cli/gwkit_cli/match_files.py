"""The files that `gwkit match` writes, and what it says of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gwkit.errors import InputError

if TYPE_CHECKING:
    from gwkit import Match
    from gwkit.io.outputs import Outputs

_CONTENTS = {
    ".npz": "the whole match, for `gwkit view`",
    ".csv": "each source vertex's partner and confidence",
    ".txt": "each source vertex's partner, one number a line (for the matrix, give --transform)",
    ".png": "a picture of the match",
    ".html": "an interactive page",
    ".ply": "both shapes side by side, in colour (for the moved source, give --wrapped)",
}


@dataclass(frozen=True)
class MatchFiles:
    outputs: list[Path]
    wrapped: Path | None
    transform: Path | None
    up: str | None

    def checked(self, inputs: Sequence[Path | None]) -> "Outputs":
        from gwkit.io.outputs import Outputs
        from gwkit.io.shapes import WRITERS, by_extension
        from gwkit.viewer import export, upright

        upright.check_up(self.up)
        for path in self.outputs:
            export.check_format(path)
        if self.wrapped:
            by_extension(WRITERS, self.wrapped, "write")
        return Outputs(inputs, [*dict.fromkeys(self.outputs), self.wrapped, self.transform]).checked()

    def write(self, match: "Match") -> None:
        """The matrix comes last, so that a match that has none costs no other file."""
        from gwkit.io.shapes import save
        from gwkit.io.transforms import save_transform
        from gwkit.viewer import export

        export.save_all(match, self.outputs, up=self.up)
        if self.wrapped:
            save(match.wrapped, self.wrapped)
        if self.transform:
            if match.transform is None:
                raise InputError(f"{self.transform}: the match bends, so it has no matrix; give --rigid, or --wrapped")
            save_transform(match.transform, self.transform)

    def contents(self, match: "Match") -> dict[str, str]:
        """What each file holds."""
        said = {str(path): _CONTENTS[path.suffix.lower()] for path in self.outputs}
        if self.wrapped:
            said[str(self.wrapped)] = f"the source, {'bent' if match.transform is None else 'moved'} onto the target"
        if self.transform:
            said[str(self.transform)] = "the matrix that moves the source onto the target"
        return said
