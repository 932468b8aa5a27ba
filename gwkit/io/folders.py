"""The shape files of a folder."""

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


def _may_be_shape(path: Path) -> bool:
    if path.suffix.lower() not in READERS or path.name.startswith(".") or path.is_dir():
        return False
    return not (path.is_file() and (is_saved_matrix(path) or is_store(path, "cache") or is_store(path, "checkpoint")))
