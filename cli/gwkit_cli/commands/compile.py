"""`gwkit compile`, and the same on a command's first run."""

import logging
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

    gwkit.precompile()
    console.write_table(
        [("compiled", "for this kind of processor"), ("time", f"{time.perf_counter() - started:.1f} s")]
    )


class CompileEverything(logging.Handler):
    """Hears the notice that a kernel is being compiled, and compiles the others too, so that the wait comes once."""

    def emit(self, record: logging.LogRecord) -> None:
        console.say(record.getMessage())
        if record.module == "compiled":
            import gwkit
            from gwkit import threads

            with suppress(UnavailableError, OSError):  # each kernel is then compiled when it is needed
                gwkit.precompile(1 if os.environ.get("OMP_NUM_THREADS") == "1" else threads.cores())
