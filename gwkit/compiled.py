"""The decorator for every compiled function."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from gwkit.runtime import first_run

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Lets sums be reordered, which vectorises them, while infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# Without the runtime, arrays passed to a helper are not reference counted; that would cost more than a pivot.
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
_OWN_PACKAGES = "gwkit", "gwkit_plugins"


def kernel(function: Function) -> Function:
    """Compile on first use and cache the result. Kernels release the GIL; `gwkit.threads` runs them side by side."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if dispatcher is not function:  # it is under NUMBA_DISABLE_JIT
        try:
            dispatcher._cache = _PackageCache(function)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            dispatcher._cache = _NoCache()
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """A piece of a kernel. Python cannot call it, which shortens compilation, and it must not allocate."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


def can_cache() -> bool:
    try:
        caching.FunctionCache(can_cache)
    except RuntimeError:
        return False
    return True


def is_cached(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    stored = dispatcher._cache
    return stored._index_key(signature, dispatcher.targetctx.codegen()) in stored._cache_file._load_index()


class _PackageCache(caching.FunctionCache):
    """Numba's, keyed on all the source that a kernel may use. Its own watches the kernel's file alone.

    Numba has no public way to change that for some functions and not for the whole process.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        package = (function.__module__ or "").partition(".")[0]
        self._is_own, self._base = package in _OWN_PACKAGES, self._impl.filename_base
        packages = ("gwkit", package) if self._is_own else (*_OWN_PACKAGES, package)
        self._digest = sha256(b"".join(map(_source_digest, packages))).hexdigest()[:16]
        # In the name, since Numba lists a new entry before it has overwritten the old one's file.
        stamp = self._digest if self._is_own else self._impl.locator.get_source_stamp()
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, f"{self._base}.{self._digest}", stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not self._is_own:
            return super().load_overload(signature, context)
        rtsys.initialize(context)  # all that loading needs; readying the compiler takes 0.3 s and 40 MB
        with suppress(OSError):
            if found := self._load_overload(signature, context):
                return found
            first_run.on_miss(f"{self._py_func.__module__}.{self._py_func.__name__}")
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run its time, and this one nothing
            super().save_overload(signature, result)
            stem, _, python = self._base.rpartition(".")  # the stem ends in the number of a line, which may change
            for path in Path(self.cache_path).glob(f"{stem.rpartition('-')[0]}-*.{python}.*nb[ic]"):
                if self._digest not in path.name:
                    path.unlink()


class _NoCache(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        first_run.say("set NUMBA_CACHE_DIR to a writable folder to keep the result")


@cache
def _source_digest(package: str) -> bytes:
    digest = sha256()
    for top in getattr(sys.modules.get(package), "__path__", ()):
        for folder, subfolders, names in os.walk(top):
            subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
            for name in sorted(name for name in names if name.endswith(".py")):
                with suppress(OSError):  # an editor's lock may be a link to nowhere
                    digest.update(name.encode(errors="replace") + Path(folder, name).read_bytes())
    return digest.digest()
