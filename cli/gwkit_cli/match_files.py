"""The files that `gwkit match` writes, and what it says of each."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gwkit.errors import InputError, OptionError

if TYPE_CHECKING:
    from gwkit import Match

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

    def check(self, inputs: Iterable[Path]) -> None:
        """Before any work is done."""
        from gwkit.io.atomic import check_writable
        from gwkit.io.shapes import WRITERS, by_extension
        from gwkit.viewer import export, upright

        upright.check_up(self.up)
        inputs, further = list(inputs), [path for path in (self.wrapped, self.transform) if path]
        export.check_outputs(self.outputs, inputs)
        if self.wrapped:
            by_extension(WRITERS, self.wrapped, "write")
        taken = set(map(os.path.realpath, self.outputs))
        for path in further:
            check_writable(path, inputs)
            if os.path.realpath(path) in taken:
                raise OptionError(f"{path} is named for two outputs; give each a name of its own")
            taken.add(os.path.realpath(path))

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
