"""The `gwkit` process. It imports late, so that even an early Ctrl-C finds it ready."""

import gc
import os
import sys
import warnings

_INTERRUPTED = 130
_SWEEP_AFTER = 500_000  # new objects: more than the imports make, since a sweep over those takes 70 ms
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h
_LARGEST_KEPT = 2**23  # bytes; keeping larger arrays too adds to the peak, and saves no time that shows


def run() -> None:
    """Exit with 0 when done, 1 for bad input or failed work, 2 for bad usage, and 3 beyond a tolerance."""
    from gwkit.errors import GwkitError, OptionError
    from gwkit_cli import console
    from gwkit_cli.app import app

    warnings.showwarning = lambda message, *_, **__: console.say(f"warning: {message}")
    try:
        app(prog_name="gwkit")
    except GwkitError as error:
        console.say(f"error: {error}")
        sys.exit(2 if isinstance(error, OptionError) else 1)
    except MemoryError:
        console.say("error: out of memory; use fewer samples or smaller shapes")
        sys.exit(1)


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that lands in a finaliser or in a callback from C, and Numba runs many."""
    if lost.exc_type is KeyboardInterrupt:
        import _thread
        import threading

        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(lost)


def _keep_freed_memory() -> None:
    """glibc hands each freed array back to the system, and faulting its pages in again is a tenth of a match."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT)
            mallopt(_M_TRIM_THRESHOLD, 4 * _LARGEST_KEPT)
            mallopt(_M_ARENA_MAX, 1)  # else each thread keeps its own, which adds 100 MB


def script() -> None:
    """`run` in a process of its own. Importing Numba and SciPy makes many objects and hardly any garbage."""
    gc.set_threshold(_SWEEP_AFTER)
    _keep_freed_memory()
    sys.unraisablehook = _repeat_lost_interrupt
    try:
        from gwkit.runtime import first_run
        from gwkit_cli.commands.compile import compile_what_is_needed

        first_run.compile_related = compile_what_is_needed
        run()
    except (SystemExit, KeyboardInterrupt) as stop:
        if getattr(stop, "code", _INTERRUPTED) == _INTERRUPTED:
            # A normal exit would wait for the threads that are still at work.
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
    finally:
        gc.freeze()  # spares a last sweep over all of them
