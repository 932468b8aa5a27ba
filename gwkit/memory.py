"""Refuse work that would not fit in memory, before it starts."""

from pathlib import Path

from gwkit.errors import TooLargeError

_ALWAYS_FITS = 2**27
# A container's limit is not reflected in the free memory that the system reports.
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def available_bytes() -> int:
    import psutil

    limits = [int(psutil.virtual_memory().available)]
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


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
