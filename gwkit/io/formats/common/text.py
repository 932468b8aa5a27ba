"""Text as people save it, brought to one form."""

import codecs
import json
import re

from gwkit.io.formats.common.faults import FormatFault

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
    encoding = json.detect_encoding(data)
    return data if encoding.startswith("utf-8") else data.decode(encoding, errors="replace").encode()


def decoded(data: bytes) -> str:
    """Unicode, or else what programs save on Windows. Guessing by statistics would misread a short name such as `°`."""
    from bs4 import UnicodeDammit

    return UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "cp1252", "latin-1"]).unicode_markup or ""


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
