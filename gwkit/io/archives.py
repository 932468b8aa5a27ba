"""Versioned `.npz` files of results."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gwkit.io.formats.common.faults import PathLike, file_error

Result = TypeVar("Result")

_DAMAGE = KeyError, TypeError, ValueError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error


def read_archive(
    path: PathLike, version_key: str, newest: int, build: Callable[[Mapping[str, Any]], Result], if_damaged: str
) -> Result:
    """What `build` makes of the arrays. An array that it misses, or that it refuses, counts as damage."""
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            if (version := int(arrays[version_key])) <= newest:
                return build(arrays)
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror or 'damaged'}); check the path") from None
    except _DAMAGE:
        raise file_error(path, if_damaged) from None
    raise file_error(path, f"has format version {version}, from a newer gwkit; upgrade gwkit")
