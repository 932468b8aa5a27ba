"""Saving frames to folders and pictures."""

import os
from collections.abc import Sequence
from pathlib import Path

from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import file_error
from gwkit.io.frames import earlier_frames, save_frames
from gwkit.io.outputs import Outputs
from gwkit.viewer import film
from gwkit.viewer.sequence import Rows

PICTURES = {".gif": film.gif, ".png": film.png}


def is_folder(output: str) -> bool:
    """Outputs are text, because a `Path` forgets its closing slash."""
    return output.endswith(("/", os.sep)) or not Path(output).suffix or os.path.isdir(output)  # noqa: PTH112


def planned(outputs: Sequence[str], names: Sequence[str], inputs: Sequence[Path]) -> tuple[Outputs, list[Path]]:
    """The checked files for frames of these names, and an earlier run's other frames."""
    folders = [Path(output) for output in dict.fromkeys(outputs) if is_folder(output)]
    pictures = [Path(output) for output in dict.fromkeys(outputs) if not is_folder(output)]
    for picture in pictures:
        if picture.suffix.lower() not in PICTURES:
            raise file_error(picture, "cannot hold frames; give a .png, a .gif, or a folder such as frames/")
    stale = [path for folder in folders for path in earlier_frames(folder, names)]
    frames = [folder / name for folder in folders for name in names]
    return Outputs(inputs, pictures, frames, folders, job="interpolate").checked(), stale


def save_all(rows: Rows, outputs: Sequence[str], extension: str = "ply") -> None:
    """Folders first, so that a picture that fails cannot cost the frames."""
    for output in sorted(outputs, key=lambda output: not is_folder(output)):
        if is_folder(output):
            save_frames(rows, Path(output), extension)
        else:
            save_picture(rows, Path(output))


def save_picture(rows: Rows, path: Path, up: str | None = None) -> None:
    contents = PICTURES[path.suffix.lower()](rows, up)
    with replacing(path) as file:
        file.write(contents)
