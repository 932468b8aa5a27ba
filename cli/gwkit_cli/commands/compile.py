"""`gwkit compile`, and the part of it that a command needs on its first run."""

import os
import time
from contextlib import suppress

from gwkit.errors import UnavailableError
from gwkit_cli import console, options


def compile_ahead(threads: options.Threads = None) -> None:
    """Compile everything for this machine now, as when building a container or before a cluster's job.

    \b
    Example:
      NUMBA_CACHE_DIR=/opt/gwkit-cache gwkit compile
    """
    started = time.perf_counter()
    import gwkit

    with console.progress_bar():
        gwkit.precompile()
    console.write_table(
        [("compiled", "for this kind of processor"), ("time", f"{time.perf_counter() - started:.1f} s")]
    )


def compile_what_is_needed(kernel: str) -> None:
    from gwkit import threads
    from gwkit.precompilation.workers import compile_related

    with suppress(UnavailableError, OSError), console.progress_bar():  # else each kernel is compiled when it is needed
        compile_related(kernel, 1 if os.environ.get("OMP_NUM_THREADS") == "1" else threads.cores())
