"""Unpacking LZF, the compression of PCD files. Its Python bindings are little kept and need a C compiler."""

import numpy as np
from numpy.typing import NDArray

from gwkit.compiled import kernel

_GREATEST_RATIO = 88  # three bytes repeat 264 at most


def decompress(packed: bytes, size: int) -> NDArray[np.uint8] | None:
    """The `size` bytes that `packed` stands for, or None if it is damaged."""
    if size > _GREATEST_RATIO * len(packed):
        return None
    plain = np.empty(size, np.uint8)
    return plain if _unpack(np.frombuffer(packed, np.uint8), plain) else None


@kernel
def _unpack(packed: NDArray[np.uint8], plain: NDArray[np.uint8]) -> bool:
    read = written = 0
    while read < len(packed):
        control = np.int64(packed[read])
        read += 1
        if control < 32:  # a run of bytes as they are
            length = int(control + 1)
            if read + length > len(packed) or written + length > len(plain):
                return False
            for step in range(length):
                plain[written + step] = packed[read + step]
            read += length
        else:  # a repeat of earlier output, which it may overlap
            length = int(control >> 5) + 2
            if length == 9 and read < len(packed):
                length += int(np.int64(packed[read]))
                read += 1
            if read == len(packed):
                return False
            source = written - ((control & 31) << 8) - np.int64(packed[read]) - 1
            read += 1
            if source < 0 or written + length > len(plain):
                return False
            for step in range(length):
                plain[written + step] = plain[source + step]
        written += length
    return written == len(plain)
