"""A hidden list of the files that a command wrote among its inputs, so that they do not pass for more of them."""

import json
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gwkit.errors import FileError
from gwkit.io.atomic import replacing

_LIST = ".gwkit-outputs"
_CHECKED_BYTES = 2**16  # with its size, they tell a file from another that the user has put in its place


@contextmanager
def listed_if_among(inputs: Iterable[Path], outputs: Iterable[Path]) -> Iterator[None]:
    """Adds those of the outputs that the block writes, even if it then fails."""
    folders = {os.path.realpath(path.parent) for path in inputs}
    before = {path: _written_at(path) for path in outputs if os.path.realpath(path.parent) in folders}
    try:
        yield
    finally:
        written = [path for path in before if _written_at(path) != before[path]]
        for folder in {path.parent for path in written}:
            names = own_outputs(folder) | {path.name for path in written if path.parent == folder}
            with suppress(FileError), replacing(folder / _LIST) as file:  # the results matter more than the list
                file.write(json.dumps({name: _fingerprint(folder / name) for name in sorted(names)}).encode())


def own_outputs(folder: Path) -> set[str]:
    """The names of the files that are still as they were written."""
    try:
        listed = json.loads((folder / _LIST).read_bytes())
        return {
            path.name for path in folder.iterdir() if listed.get(path.name) and listed[path.name] == _fingerprint(path)
        }
    except (OSError, ValueError, AttributeError, RecursionError):
        return set()


def _written_at(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None


def _fingerprint(path: Path) -> str | None:
    """Not its date, which a copy of the folder loses."""
    with suppress(OSError), path.open("rb") as file:
        return f"{path.stat().st_size}:{zlib.crc32(file.read(_CHECKED_BYTES)):08x}"
    return None
