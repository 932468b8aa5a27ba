"""What happens when a kernel is not in the cache."""

import logging
from collections.abc import Callable
from functools import cache

compile_related: Callable[[str], None] | None = None
"""Called with the kernel's name. The command sets it, to compile on all cores what it is about to need."""


def on_miss(kernel: str) -> None:
    global compile_related
    say("later runs reuse the result")
    if hook := compile_related:
        compile_related = None  # it compiles kernels too. Numba's lock keeps other threads out meanwhile
        try:
            hook(kernel)
        finally:
            compile_related = hook


@cache
def say(outlook: str) -> None:
    """Once, why the run is slow."""
    logging.getLogger("gwkit").warning("Compiling for this machine; %s.", outlook)
