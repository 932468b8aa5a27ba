"""One-line reports of what is wrong with a file, safe to print on a terminal."""

import os
import warnings
from collections.abc import Sequence

from gwkit.errors import FileError, GwkitWarning

PathLike = str | os.PathLike[str]

EXPORT_AGAIN = "correct it or export the file again"
CUT_SHORT = "the file is cut short or its header is wrong, so copy or export it again"
_LONGEST_QUOTE = 40


class FormatFault(Exception):
    """What a reader found wrong. `load` adds the file's name and raises it as a FileError."""

    def __init__(self, place: str, cause: str, remedy: str = EXPORT_AGAIN) -> None:
        super().__init__(f"{place}: {cause}; {remedy}")


def file_error(path: PathLike, message: str) -> FileError:
    """The error to raise about `path`."""
    return FileError(_about(path, message))


def warn_about(path: PathLike, message: str) -> None:
    warnings.warn(_about(path, message), GwkitWarning, stacklevel=2)


def _about(path: PathLike, message: str) -> str:
    return printable(f"{os.fspath(path) or repr('')}: {message}")


def printable(text: str) -> str:
    """One line, with every control character spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quote(text: bytes | str) -> str:
    """A short, escaped excerpt of a file."""
    excerpt = text[:_LONGEST_QUOTE]
    if isinstance(excerpt, bytes):
        excerpt = excerpt.decode(errors="replace")
    return repr(excerpt + "..." * (len(text) > _LONGEST_QUOTE))


def first_few(names: Sequence[str], most: int) -> str:
    """A list for a message, cut short after so many."""
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)
