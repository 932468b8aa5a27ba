"""Text as people save it, brought to one form."""

import codecs
import re

from gwkit.io.formats.common.faults import FormatFault

_WIDE_ENCODINGS = ["utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"]  # a UTF-32 mark begins as UTF-16's
_TYPOGRAPHY = {
    codecs.BOM_UTF8: b"",  # anywhere, since files get joined
    "\N{NO-BREAK SPACE}".encode(): b" ",
    "\N{MINUS SIGN}".encode(): b"-",
}
_PADDING = b"\0\x1a"  # from block devices, and the end-of-file mark of DOS


def plain_text(data: bytes) -> bytes:
    """`data` with one byte for each ASCII character, and a line feed for each line end.

    Keywords and numbers are ASCII in every code page, so names and comments are never decoded.
    """
    text = narrowed(data).rstrip(_PADDING)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():
        for typeset, plain in _TYPOGRAPHY.items():
            text = text.replace(typeset, plain)
    if b"#" in text:  # Microsoft's C library prints NaN as 1.#QNAN, which would pass for a comment
        text = re.sub(rb"1\.#(?:QNAN|SNAN|IND|INF)\d*", b"nan", text)
    return text


def narrowed(data: bytes) -> bytes:
    """UTF-16 and UTF-32, with or without a byte-order mark, as UTF-8; anything else as it is."""
    for encoding in _WIDE_ENCODINGS:
        opening = data[:8].decode(encoding, errors="replace")
        if re.match("\ufeff|[\t-~]{2}", opening):
            return data.decode(encoding, errors="replace").encode()
    return data


def decoded(data: bytes) -> str:
    try:
        return narrowed(data).decode("utf-8-sig")
    except UnicodeDecodeError:  # what programs save on Windows
        return data.decode("cp1252", errors="replace")


def without_comments(text: bytes) -> bytes:
    """`text` without anything from a # to the end of its line."""
    return re.sub(rb"#.*", b"", text) if b"#" in text else text


def require_text(text: bytes) -> None:
    """Refuse binary data where a format has only text."""
    if (position := text.find(b"\0")) >= 0:
        raise FormatFault(
            line_at(text, position),
            "binary data where text is expected",
            "check that the extension fits the format, or export the file again",
        )


def line_at(text: bytes, position: int) -> str:
    """The place of a byte, for a message."""
    number = text.count(b"\n", 0, position) + 1
    return f"line {number}"
