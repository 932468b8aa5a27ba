"""A folder of frames: shapes of any names for a sequence, and `frame_ROW_COLUMN.ply` for a grid."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from gwkit.io.atomic import make_folder
from gwkit.io.folders import shape_files
from gwkit.io.formats.common.faults import PathLike, file_error
from gwkit.io.own_files import is_own
from gwkit.io.shapes import load, save_all
from gwkit.shape import Shape

_NAME = re.compile(r"frame_(?:(\d+)_)?(\d+)\.(?:ply|obj)")


def frame_names(rows: int, columns: int, extension: str) -> list[str]:
    """Row by row, padded so that the names sort."""
    digits = len(str(columns - 1))
    if rows == 1:
        return [f"frame_{column:0{max(digits, 3)}}.{extension}" for column in range(columns)]
    return [f"frame_{row:0{digits}}_{col:0{digits}}.{extension}" for row in range(rows) for col in range(columns)]


def earlier_frames(folder: Path, names: Sequence[str]) -> list[Path]:
    """Those of another run, which would be mixed with frames of these names. Raises FileError for any of the user's."""
    others = sorted(path for path in (_frames_in(folder) if os.path.isdir(folder) else ()) if path.name not in names)  # noqa: PTH112
    if foreign := [path.name for path in others if not is_own(path)]:
        listed = foreign[0] if len(foreign) == 1 else f"{foreign[0]} to {foreign[-1]}"
        raise file_error(folder, f"holds other frames ({listed}); remove them or choose another folder")
    return others


def save_frames(rows: Sequence[Sequence[Shape]], folder: Path, extension: str = "ply") -> None:
    frames, names = [frame for row in rows for frame in row], frame_names(len(rows), len(rows[0]), extension)
    make_folder(folder)
    save_all(frames, [folder / name for name in names])


def frame_files(folder: PathLike) -> list[Path]:
    return sorted(shape_files(folder), key=natural_key)


def natural_key(path: Path) -> list[str | int]:
    """By which `heart_2` comes before `heart_10`."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", str(path).casefold()))]


def load_frames(folder: Path) -> list[list[Shape]]:
    if not (found := _frames_in(folder)):
        return [[*map(load, frame_files(folder))]]
    rows, columns = (sorted(set(numbers)) for numbers in zip(*found.values(), strict=True))
    paths = {cell: path for path, cell in found.items()}
    if not len(found) == len(paths) == len(rows) * len(columns):
        raise file_error(folder, "its frames are not one sequence or one full grid; write them to a new folder")
    return [[load(paths[row, column]) for column in columns] for row in rows]


def _frames_in(folder: Path) -> dict[Path, tuple[int, int]]:
    """Each frame's row and column. A sequence is row -1."""
    try:
        named = [(path, _NAME.fullmatch(path.name)) for path in folder.iterdir()]
    except OSError as error:
        raise file_error(folder, f"cannot be used as a folder ({error.strerror}); choose another") from error
    return {path: (int(name[1] or -1), int(name[2])) for path, name in named if name}
