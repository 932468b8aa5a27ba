"""Saving frames to folders and pictures."""

import os
from collections.abc import Sequence
from pathlib import Path

from gwkit.io.atomic import check_writable, replacing
from gwkit.io.formats.common.faults import file_error
from gwkit.io.frames import check_folder, save_frames
from gwkit.viewer import film
from gwkit.viewer.sequence import Rows

PICTURES = {".gif": film.gif, ".png": film.png}


def is_folder(output: str) -> bool:
    """Outputs are text, because a `Path` forgets its closing slash."""
    return output.endswith(("/", os.sep)) or not Path(output).suffix or os.path.isdir(output)  # noqa: PTH112


def check_outputs(outputs: Sequence[str], names: Sequence[str], inputs: Sequence[Path]) -> None:
    """Raise FileError before any work is done for an output that cannot take frames of these names."""
    folders = [Path(output) for output in outputs if is_folder(output)]
    for folder in folders:
        check_folder(folder, names, inputs)
    to_create = [os.path.realpath(folder) for folder in folders if not folder.exists()]
    for picture in (Path(output) for output in outputs if not is_folder(output)):
        if picture.suffix.lower() not in PICTURES:
            raise file_error(picture, "cannot hold frames; give a .png, a .gif, or a folder such as frames/")
        if os.path.realpath(picture.parent) not in to_create:
            check_writable(picture, inputs)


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
