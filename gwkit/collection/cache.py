"""Sampled shapes kept between runs, each under a digest of its file and its settings."""

import warnings
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from gwkit import __version__
from gwkit.collection.sampling import LibraryEntry, Sampling, library_entry
from gwkit.errors import FileError, GwkitWarning
from gwkit.io.distances import is_path
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.shapes import WithColumns
from gwkit.io.stores import check_replaceable, load_store, save_store

DEFAULT_NAME = ".gwkit-cache.npz"
_SAMPLER = 5  # goes up whenever a shape would be sampled differently, so that older entries are not used


class Cache:
    """With no path it keeps nothing."""

    def __init__(self, path: PathLike | None = None) -> None:
        self._path = path
        self._stored = {} if path is None else load_store(path, "cache")
        self._used: dict[str, Any] = {}

    def entry(self, given: Any, name: str, sampling: Sampling) -> LibraryEntry:
        key = None if self._path is None else _key(given, sampling)
        if key is None:
            return library_entry(given, name, sampling)
        names = [f"{key}_{field}" for field in LibraryEntry._fields]
        if all(each in self._stored for each in names):
            distances, counts, areas, metric = (self._stored[each] for each in names)
            found = LibraryEntry(distances, counts, areas, str(metric))
        else:
            found = library_entry(given, name, sampling)
        self._used.update(zip(names, found, strict=True))
        return found

    def save(self) -> None:
        """Keeps what this run used, so that changed and removed files drop out."""
        if self._path is None or self._used.keys() == self._stored.keys():
            return
        try:
            check_replaceable(self._path, "cache")
            save_store(self._path, "cache", self._used)
        except FileError as error:
            warnings.warn(f"the library is not cached: {error}", GwkitWarning, stacklevel=2)


def _key(given: Any, sampling: Sampling) -> str | None:
    if is_path(given) and Path(given).suffix.lower() not in (".gltf", ".gii"):  # whose data may lie in other files
        path = Path(given)
        with suppress(OSError):  # the reader says why
            if path.is_file():
                settings: tuple[object, ...] = (
                    __version__,
                    _SAMPLER,
                    path.suffix,
                    sampling.samples,
                    sampling.metric,
                    sampling.seed,
                )
                settings += (given.columns,) if isinstance(given, WithColumns) else ()
                return sha256(repr(settings).encode() + path.read_bytes()).hexdigest()
    return None
