"""Telling gwkit's results from the user's files."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from gwkit.io.marks import read_mark
from gwkit.io.matrices import is_saved_matrix
from gwkit.io.stores import is_store
from gwkit.io.transforms import is_saved_transform

_STORES = "atlas", "cache", "checkpoint"
_HEADERS = re.compile(
    rb"source,target,(?:confidence|mass)\n|lam,value,mass,distortion\n|specimen,landmark,x,y,z,confidence\n"
    rb"|column,test,specimens,r_squared,|frame,confidence\n"
    rb"|specimen,.*centroid_size,mirrored,confidence\b|vertex,(?!(?i:.*\bx\b))"
)


def is_own(path: Path) -> bool:
    """Whether a command wrote this file, so that another run may replace it."""
    return _holds_no_shape(path) or read_mark(path) is not None


def is_result_among_inputs(path: Path) -> bool:
    """Shapes that a command wrote into a folder of their own are the next command's inputs."""
    return _holds_no_shape(path) or bool((mark := read_mark(path)) and mark.among_inputs)


def _holds_no_shape(path: Path) -> bool:
    if is_saved_matrix(path) or is_saved_transform(path) or any(is_store(path, kind) for kind in _STORES):
        return True
    with suppress(OSError, zipfile.BadZipFile), path.open("rb") as file:
        if path.suffix.lower() == ".npz":
            names = set(zipfile.ZipFile(file).namelist())
            return "format_version.npy" in names and bool(names & {"target_index.npy", "_is_array.npy"})
        return path.suffix.lower() == ".csv" and bool(_HEADERS.match(file.readline(2**16)))
    return False
