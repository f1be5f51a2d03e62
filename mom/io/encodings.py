"""Text in any encoding, with any line ends, as plain UTF-8."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = {"\ufeff": b"", "\u00a0": b" ", "\u202f": b" ", "\u2212": b"-"}


def narrowed(data: bytes) -> bytes:
    """Convert UTF-16 and UTF-32 to UTF-8, and drop a byte-order mark. Anything else is left alone."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    for name, pattern in (("utf-16-le", rb"(?:[\t-~]\0){8}"), ("utf-16-be", rb"(?:\0[\t-~]){8}")):
        if encoding is None and re.match(pattern, data) and b"\0\0" not in data[:200]:
            encoding = name
    return (data.decode(encoding, "replace").encode() if encoding else data).removeprefix(codecs.BOM_UTF8)


def plain(text: bytes) -> bytes:
    """Convert to Unix line ends and to ASCII spaces and minus signs. Other bytes only occur in names and comments."""
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():
        for character, replacement in _TYPOGRAPHY.items():
            text = text.replace(character.encode(), replacement)
    text = text.rstrip(b"\0\x1a")
    return text if text.endswith(b"\n") else text + b"\n"
