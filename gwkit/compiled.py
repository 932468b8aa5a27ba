"""The decorator for every compiled function."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Lets sums be reordered, which vectorises them, while infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# Without the runtime, arrays passed to a helper are not reference counted; that would cost more than a pivot.
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use and cache the result. Kernels release the GIL; `gwkit.threads` runs them side by side."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """A piece of a kernel. Python cannot call it, which shortens compilation, and it must not allocate."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


def can_cache() -> bool:
    try:
        numba.njit(cache=True)(can_cache)
    except RuntimeError:
        return False
    return True


class _CompileNotice(event.Listener):
    """Says once why the first run is slow. Loading from the cache raises no event."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("gwkit"):
            self.said = True
            remedy = "set NUMBA_CACHE_DIR to a writable folder to keep the result"
            outlook = "later runs reuse the result" if can_cache() else remedy
            logging.getLogger("gwkit").warning("Compiling for this machine; %s.", outlook)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
