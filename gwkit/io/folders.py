"""The shape files of a folder."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from gwkit.errors import GwkitWarning
from gwkit.io.formats.common.faults import PathLike, file_error, warn_about
from gwkit.io.landmark_files import holds_landmarks
from gwkit.io.own_files import is_result_among_inputs
from gwkit.io.shapes import READERS, TABLES, WithColumns, format_of

_SIDE_FILES = ".mtl", ".png", ".jpg", ".jpeg"  # textures, and pictures of results
_MOST_LISTED = 20


def shape_files(folder: PathLike) -> list[Path]:
    """In order of name. A warning lists the other files, but for hidden ones, side files, landmarks and gwkit's own."""
    try:
        paths = sorted(Path(folder).iterdir(), key=lambda path: path.name)
    except OSError as error:
        raise file_error(folder, f"cannot be read as a folder ({error.strerror}); give a folder of shapes") from error
    files = [path for path in paths if _is_users_file(path)]
    files = [path for path in files if not (path.is_file() and holds_landmarks(path))]
    found = [path for path in files if format_of(path) in READERS]
    if skipped := [path.name for path in files if format_of(path) not in (*READERS, *_SIDE_FILES)]:
        more = f" and {len(skipped) - _MOST_LISTED} more" * (len(skipped) > _MOST_LISTED)
        names = ", ".join(skipped[:_MOST_LISTED]) + more
        warn_about(folder, f"skipped, as their format is not read: {names}; convert any shapes among them to PLY")
    if not found:
        raise file_error(folder, "holds no shape files; subfolders are not searched")
    return found


def files_in(folder: PathLike) -> list[Path]:
    """The shape files, without a word of the others."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GwkitWarning)
        return shape_files(folder)


def file_in(folder: PathLike, name: str) -> PathLike:
    """Any columns that were chosen for the folder pass on to a table."""
    path = Path(folder, name)
    return WithColumns.of(path, folder.columns) if isinstance(folder, WithColumns) and holds_tables(path) else path


def holds_tables(path: Path) -> bool:
    """Whether it is a text table, or a folder with one."""
    try:
        return any(format_of(each) in TABLES for each in path.iterdir())
    except (OSError, ValueError):
        return format_of(path) in TABLES


def with_folders_listed(paths: Iterable[Path], other_inputs: Iterable[PathLike] = ()) -> list[Path]:
    """Each folder gives way to its shape files, less a command's `other_inputs`, which often lie among them."""
    apart, found = set(map(os.path.realpath, other_inputs)), []
    for path in paths:
        if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            found.append(path)
        elif files := [each for each in shape_files(path) if os.path.realpath(each) not in apart]:
            found += files
        else:
            raise file_error(path, "holds no shape files but this command's other inputs; subfolders are not searched")
    return found


def _is_users_file(path: Path) -> bool:
    if path.name.startswith(".") or path.is_dir():
        return False
    return not (path.is_file() and is_result_among_inputs(path))
