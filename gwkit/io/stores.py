"""Named arrays that are kept between runs: checkpoints and caches."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.io.atomic import check_writable, replacing
from gwkit.io.formats.common.faults import PathLike, file_error

FORMAT_VERSION = 1
_MARK = b"gwkit_"


def save_store(path: PathLike, kind: str, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        np.savez(file, **{f"gwkit_{kind}": FORMAT_VERSION, **arrays})


def load_store(path: PathLike, kind: str) -> dict[str, Any]:
    """Empty if the file is missing, damaged or of another version, since all of it can be computed again."""
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        return arrays if arrays.pop(f"gwkit_{kind}") == FORMAT_VERSION else {}
    except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return {}


def is_store(path: PathLike, kind: str) -> bool:
    """Goes by the name of the first array, which survives when the file is cut short."""
    try:
        with Path(path).open("rb") as file:
            return _MARK + kind.encode() in file.read(64)
    except OSError:
        return False


def check_replaceable(path: PathLike, kind: str) -> None:
    check_writable(path)
    if Path(path).exists() and Path(path).stat().st_size and not is_store(path, kind):
        raise file_error(path, f"this is not a {kind} and would be overwritten; remove it or choose another name")
