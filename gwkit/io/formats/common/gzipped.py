"""Files of any format that were packed with gzip."""

import gzip
import io
import zlib
from pathlib import PurePath

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, PathLike

_ALWAYS_UNPACKED = 1 << 27  # bytes
_GREATEST_RATIO = 200  # deflate reaches 1000 on constant bytes, and far less on coordinates or distances
_STEP = 1 << 24  # bytes; one read of the whole limit would allocate it


def extension_of(path: PathLike) -> str:
    """In lower case, and from before any `.gz`."""
    return PurePath(PurePath(path).name.lower().removesuffix(".gz")).suffix


def most_unpacked(size: int) -> int:
    """The bytes to which a file of this size may unpack."""
    return max(_ALWAYS_UNPACKED, _GREATEST_RATIO * size)


def unpacked(data: bytes) -> bytes:
    """`data` itself, unless it is gzipped."""
    if not data.startswith(b"\x1f\x8b\x08"):
        return data
    contents = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while contents.write(file.read(_STEP)):
                if contents.tell() > most_unpacked(len(data)):
                    cause = f"it unpacks to over {_GREATEST_RATIO} times its size"
                    raise FormatFault("the gzip stream", cause, "if that is right, unpack it first")
    except (OSError, EOFError, zlib.error):
        raise FormatFault("the gzip stream", "it is damaged", CUT_SHORT) from None
    return contents.getvalue()
