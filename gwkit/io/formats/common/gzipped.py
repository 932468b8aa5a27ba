"""Files of any format that were packed with gzip."""

import gzip
import io
import zlib
from pathlib import PurePath

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, PathLike

_ALWAYS_UNPACKED, _LARGE = 1 << 27, 1 << 30  # bytes; the second takes about two seconds
# Deflate reaches 1000 on constant bytes, and far less on coordinates or distances. A large scan stays under 10.
_GREATEST_RATIO, _RATIO_IF_LARGE = 200, 10
_STEP = 1 << 24  # bytes; one read of the whole limit would allocate it


def extension_of(path: PathLike) -> str:
    """In lower case, and from before any `.gz`."""
    return PurePath(PurePath(path).name.lower().removesuffix(".gz")).suffix


def most_unpacked(size: int) -> int:
    """The bytes to which a file of this size may unpack."""
    return max(_ALWAYS_UNPACKED, min(_GREATEST_RATIO * size, _LARGE), _RATIO_IF_LARGE * size)


def too_packed(place: str, size: int, remedy: str) -> FormatFault:
    cause = f"it unpacks to over {most_unpacked(size) >> 20:,} MiB, the limit for a file of its size"
    return FormatFault(place, cause, f"if that is right, {remedy}")


def unpacked(data: bytes) -> bytes:
    """`data` itself, unless it is gzipped. A large stream is measured first, so that refusing it takes no memory."""
    if not data.startswith(b"\x1f\x8b\x08"):
        return data
    pieces, size = list[bytes](), 0
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while piece := file.read(_STEP):
                if (size := size + len(piece)) > most_unpacked(len(data)):
                    raise too_packed("the gzip stream", len(data), "unpack it first")
                pieces = [*pieces, piece] if size <= _ALWAYS_UNPACKED else []
            if size <= _ALWAYS_UNPACKED:
                return b"".join(pieces)
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error):
        raise FormatFault("the gzip stream", "it is damaged", CUT_SHORT) from None
