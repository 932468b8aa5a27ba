"""A folder of numbered shapes: `frame_000.ply` for a sequence, `frame_ROW_COLUMN.ply` for a grid."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from gwkit.io.atomic import check_writable
from gwkit.io.formats.common.faults import file_error
from gwkit.io.shapes import load, save
from gwkit.shape import Shape

_NAME = re.compile(r"frame_(?:(\d+)_)?(\d+)\.(?:ply|obj)")


def frame_names(rows: int, columns: int, extension: str) -> list[str]:
    """Row by row, padded so that the names sort."""
    digits = len(str(columns - 1))
    if rows == 1:
        return [f"frame_{column:0{max(digits, 3)}}.{extension}" for column in range(columns)]
    return [f"frame_{row:0{digits}}_{col:0{digits}}.{extension}" for row in range(rows) for col in range(columns)]


def check_folder(folder: Path, names: Sequence[str], inputs: Iterable[Path] = ()) -> None:
    """Raise FileError if the folder cannot take these frames, or holds others that they would be mixed with."""
    inputs = list(inputs)
    if not _exists(folder):
        check_writable(folder)
        return
    others = sorted({path.name for path in _frames_in(folder)} - set(names))
    if others:
        listed = others[0] if len(others) == 1 else f"{others[0]} to {others[-1]}"
        raise file_error(folder, f"holds frames of another run ({listed}); remove them or choose another folder")
    for name in names:
        check_writable(folder / name, inputs)


def save_frames(rows: Sequence[Sequence[Shape]], folder: Path, extension: str = "ply") -> None:
    names = frame_names(len(rows), len(rows[0]), extension)
    check_folder(folder, names)
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise file_error(folder, f"cannot be created ({error.strerror}); choose another folder") from error
    for name, frame in zip(names, (frame for row in rows for frame in row), strict=True):
        save(frame, folder / name)


def load_frames(folder: Path) -> list[list[Shape]]:
    found = _frames_in(folder)
    if not found:
        raise file_error(folder, "holds no frames; write some with `gwkit interpolate A B -o FOLDER`")
    rows, columns = (sorted(set(numbers)) for numbers in zip(*found.values(), strict=True))
    paths = {cell: path for path, cell in found.items()}
    if not len(found) == len(paths) == len(rows) * len(columns):
        raise file_error(folder, "its frames are not one sequence or one full grid; write them to a new folder")
    return [[load(paths[row, column]) for column in columns] for row in rows]


def _exists(folder: Path) -> bool:
    try:
        return folder.exists()
    except OSError:  # `check_writable` says why
        return False


def _frames_in(folder: Path) -> dict[Path, tuple[int, int]]:
    """Each frame's row and column. A sequence is row -1."""
    try:
        named = [(path, _NAME.fullmatch(path.name)) for path in folder.iterdir()]
    except OSError as error:
        raise file_error(folder, f"cannot be used as a folder ({error.strerror}); choose another") from error
    return {path: (int(name[1] or -1), int(name[2])) for path, name in named if name}
