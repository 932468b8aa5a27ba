"""The shape files of a folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from gwkit.io.formats.faults import PathLike, file_error
from gwkit.io.matrices import is_saved_matrix
from gwkit.io.shapes import READERS
from gwkit.io.stores import is_store


def shape_files(folder: PathLike) -> list[Path]:
    """In order of name, leaving out subfolders, hidden files and what gwkit wrote about the collection."""
    try:
        paths = sorted(Path(folder).iterdir(), key=lambda path: path.name)
    except OSError as error:
        raise file_error(folder, f"cannot be read as a folder ({error.strerror}); give a folder of shapes") from error
    found = [path for path in paths if _may_be_shape(path)]
    if not found:
        raise file_error(folder, "holds no shape files; subfolders are not searched")
    return found


def with_folders_listed(paths: Iterable[Path], own_files: Iterable[PathLike] = ()) -> list[Path]:
    """Each folder gives way to its shape files, less a command's `own_files`, which often lie among them."""
    apart, found = set(map(os.path.realpath, own_files)), []
    for path in paths:
        if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            found.append(path)
        elif files := [each for each in shape_files(path) if os.path.realpath(each) not in apart]:
            found += files
        else:
            raise file_error(path, "holds no shape files but this command's own; subfolders are not searched")
    return found


def _may_be_shape(path: Path) -> bool:
    if path.suffix.lower() not in READERS or path.name.startswith(".") or path.is_dir():
        return False
    return not (path.is_file() and (is_saved_matrix(path) or is_store(path, "cache") or is_store(path, "checkpoint")))
