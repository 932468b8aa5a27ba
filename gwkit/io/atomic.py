"""Writing a file whole or not at all."""

import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gwkit.io.formats.common.faults import PathLike, file_error
from gwkit.io.marks import mark_for, seal


def check_writable(path: PathLike) -> None:
    """Raise FileError now, before any work is done, if `path` cannot be written."""
    try:
        obstacle = _obstacle(path)
    except (OSError, ValueError) as error:
        obstacle = _describe(error)
    if obstacle:
        raise file_error(path, obstacle)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` if the block succeeds, and vanishes if it does not."""
    check_writable(path)
    target = _through_links(path)
    # Not `tempfile`, whose files ignore the umask and are private to their owner.
    temporary = target.with_name(f"{_prefix(target)}{os.urandom(8).hex()}.tmp")
    try:
        with temporary.open("x+b") as file:
            yield file
            if mark_for(path):
                seal(file, Path(path).name)
        with suppress(OSError):  # the target may be new, or on a disk without permissions
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise file_error(path, _describe(error)) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def leftovers(paths: Iterable[PathLike]) -> list[Path]:
    """The temporary files that a run which was killed has left for these."""
    targets = [*map(_through_links, paths)]
    prefixes, folders = set(map(_prefix, targets)), {each.parent for each in targets}
    temporary = (each for folder in folders for each in folder.glob(".gwkit-*-*.tmp"))
    return [each for each in temporary if each.name.rpartition("-")[0] + "-" in prefixes]


def _prefix(target: Path) -> str:
    return f".gwkit-{zlib.crc32(os.fsencode(target.name)):08x}-"


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(exist_ok=True)
    except (OSError, ValueError):
        raise file_error(path, "cannot be made a folder; check the name and the permissions") from None
    return Path(path)


def _through_links(path: PathLike) -> Path:
    return Path(os.path.realpath(path))


def _obstacle(path: PathLike) -> str | None:
    target = _through_links(path)
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        return "this is a folder; give the name of a file in it"
    if not target.parent.is_dir():
        return f"the folder {target.parent} does not exist; create it or choose another"
    if not os.access(target.parent, os.W_OK | os.X_OK):
        return f"the folder {target.parent} is not writable; choose another"
    if not target.exists():
        return None
    if not target.is_file():
        return "this is a device or a pipe; give the name of an ordinary file"
    if not os.access(target, os.W_OK):
        return "the file is read-only; make it writable or choose another name"
    return None


def _describe(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or error
    return f"cannot be written ({reason}); check the name, the permissions and the free space"
