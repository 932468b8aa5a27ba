"""The memory limits that Linux control groups put on this process, as containers, SLURM and systemd set them.

The system reports its whole memory regardless. Every ancestor of a group limits it too.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MEMBERSHIP, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MEMORY_FILES = (  # the limit, the use, and the statistics' names for cached files, in versions 2 and 1
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")),
)


def free_bytes() -> float:
    """Infinite without a limit. Cached files count as free, since the kernel drops them on demand."""
    free = math.inf
    for group in _groups():
        for limit, use, caches in _MEMORY_FILES:
            words = _words(group / "memory.stat")
            cached = sum(int(size) for name, size in zip(words[::2], words[1::2], strict=False) if name in caches)
            with suppress(ValueError, IndexError):  # "max", or no such file
                used = sum(map(int, _words(group / use))) - cached
                free = min(free, max(int(_words(group / limit)[0]) - max(used, 0), 0))
    return free


def _groups() -> Iterator[Path]:
    """In a container the group's own path may be absent, and the mount's root is the group."""
    yield from (MOUNT, MOUNT / "memory")
    for line in _text(MEMBERSHIP).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (MOUNT / controllers / level for level in (group, *group.parents))


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
