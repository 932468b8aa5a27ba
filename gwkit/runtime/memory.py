"""Refuse work that would not fit in memory, before it starts."""

from gwkit.errors import TooLargeError
from gwkit.runtime import cgroups

_ALWAYS_FITS = 2**27


def available_bytes() -> int:
    import psutil

    return int(min(psutil.virtual_memory().available, cgroups.free_bytes()))


def require_memory(needed: float, points: int, what: str, available: int | None = None) -> None:
    """Raise unless `needed` bytes are free. The need is taken to grow with the square of `points`."""
    if available is None:
        if needed <= _ALWAYS_FITS:
            return
        available = available_bytes()
    if needed > available:
        fitting = int(0.95 * points * (available / needed) ** 0.5)
        raise TooLargeError(
            f"{what} of {points:,} points needs {needed / 1e9:,.1f} GB of memory and {available / 1e9:.1f} GB "
            f"is free; use at most {fitting:,} points"
        )
