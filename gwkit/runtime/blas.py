"""Limits on BLAS's threads that several threads may hold at once.

threadpoolctl's own restore what they found, so of two that overlap the later one keeps the process at the earlier's.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.RLock()
_held: list[int] = []
_original: dict[Any, int] = {}


@contextmanager
def at_most(threads: int) -> Iterator[None]:
    """A library with one setting for the process follows the lowest limit that is held, and then goes back."""
    with _lock:
        shared, per_thread = _libraries()
        own = {library: library.num_threads for library in per_thread}
        if not _held:
            _original.update({library: library.num_threads for library in shared})
        _held.append(threads)
        _apply(own, threads)
        _apply(_original, *_held)
    try:
        yield
    finally:
        with _lock:
            _held.remove(threads)
            _apply(own)
            _apply(_original, *_held)


def _apply(settings: dict[Any, int], *limits: int) -> None:
    for library, setting in settings.items():
        if (wanted := min([setting, *limits])) != library.num_threads:
            library.set_num_threads(wanted)
            # From threadpoolctl 3.8 on, other threads could not change it again.
            getattr(library, "clear_controlling_thread", lambda: None)()


@cache
def _libraries() -> tuple[list[Any], list[Any]]:
    """Those with one setting for the process, and those with one for each thread."""
    import scipy.linalg  # noqa: F401  SciPy's BLAS must be loaded before it can be found
    from threadpoolctl import ThreadpoolController

    found = ThreadpoolController().select(user_api="blas").lib_controllers
    shared = list(filter(_is_shared, found))
    return shared, [library for library in found if library not in shared]


def _is_shared(library: Any) -> bool:
    """It depends on how the library was built, so this tries it."""
    before = library.num_threads
    probe = threading.Thread(target=_apply, args=({library: 1},))
    probe.start()
    probe.join()
    shared = library.num_threads == 1
    _apply({library: before})
    return shared
