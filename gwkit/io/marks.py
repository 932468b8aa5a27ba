"""A mark inside each file whose name a command chose, by which a later run knows it for gwkit's own.

A mark is one word that goes into a comment. It holds a checksum of the file's name and contents, so a result that the
user has renamed or edited is the user's. Tables have no room for a comment, and are known by their headers.
"""

import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gwkit.io.formats.common.faults import PathLike

_MARK = re.compile(rb"gwkit-([01])([0-9a-f]{8})([0-9a-f]{8})")
_UNSEALED = "0" * 8
_END = 4096  # bytes at either end of a file, within which its mark lies
_CHUNK = 2**24


class Mark(NamedTuple):
    """`job` tells one command's results from another's. One that lies `among_inputs` is never read as an input."""

    job: str
    among_inputs: bool


class Marking(NamedTuple):
    """Which files of a run get a mark: all but those that the user `named`, and all in the `input_folders`."""

    job: str = ""
    named: frozenset[str] = frozenset()
    input_folders: frozenset[str] = frozenset()

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _marking.set(self)
        try:
            yield
        finally:
            _marking.reset(token)


_marking: ContextVar[Marking | None] = ContextVar("marking", default=None)


def job_code(description: str) -> str:
    return f"{zlib.crc32(os.fsencode(description)):08x}"


def mark_for(path: PathLike) -> str:
    """The word for a writer to put near the start or the end of this file, or nothing."""
    if (marking := _marking.get()) is None or not marking.job:
        return ""
    among = os.path.realpath(Path(path).parent) in marking.input_folders
    return f"gwkit-{among:d}{marking.job}{_UNSEALED}" if among or os.path.realpath(path) not in marking.named else ""


def seal(file: BinaryIO, name: str) -> None:
    """Fill in the checksum of a file that is complete, if it has a mark."""
    if (found := _located(file)) and found[1][3] == _UNSEALED.encode():
        checksum = _checksum(file, name, found[0])
        file.seek(found[0])
        file.write(checksum)


def read_mark(path: Path) -> Mark | None:
    """None unless the file is as gwkit wrote it."""
    with suppress(OSError), path.open("rb") as file:
        if (found := _located(file)) and found[1][3] == _checksum(file, path.name, found[0]):
            return Mark(found[1][2].decode(), found[1][1] == b"1")
    return None


def _located(file: BinaryIO) -> tuple[int, re.Match[bytes]] | None:
    """Where the checksum lies, and the mark. A table's header may be long."""
    for start in 0, max(file.seek(0, os.SEEK_END) - _END, 0):
        file.seek(start)
        if found := _MARK.search(file.read(_END) + file.readline(_CHUNK)):
            return start + found.start(3), found
    return None


def _checksum(file: BinaryIO, name: str, own_place: int) -> bytes:
    file.seek(0)
    total = zlib.crc32(os.fsencode(name) + file.read(own_place))
    file.seek(len(_UNSEALED), os.SEEK_CUR)
    while chunk := file.read(_CHUNK):
        total = zlib.crc32(chunk, total)
    return b"%08x" % total
