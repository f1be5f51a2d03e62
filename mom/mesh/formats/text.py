"""Text in any encoding as plain lines, and the numbers in it as arrays."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.runtime.arrays import Array, starts_of

_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")


def without_comments(text: bytes, marker: bytes = b"#") -> bytes:
    return re.sub(re.escape(marker) + rb".*", b"", text) if marker in text else text


def pieces(text: bytes, size: int = 2**21) -> Iterator[bytes]:
    """Cut text into runs of whole lines, which bound the memory that parsing takes."""
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + size) + 1 or len(text)
        yield text[start:end]
        start = end


def quoted(text: bytes) -> str:
    return ascii(text.strip()[:60].decode("latin-1"))


class Rows(NamedTuple):
    """The numbers on lines that are not blank."""

    values: Array
    starts: Array
    counts: Array

    def part(self, rows: slice | Array) -> "Rows":
        return Rows(self.values, self.starts[rows], self.counts[rows])

    def table(self, columns: int, what: str) -> Array:
        """The first numbers of each row."""
        if len(self.counts) and self.counts.min() < columns:
            raise InputError(f"a line of {what} has {self.counts.min()} of the {columns} numbers that it needs")
        return self.values[self.starts[:, None] + np.arange(columns)]

    def column(self, index: int, default: int = 0) -> Array:
        """One number of each row, or `default` where a row ends before it."""
        return np.where(self.counts > index, self.values.take(self.starts + index, mode="clip"), default)


def word_counts(text: bytes) -> Array:
    """Count the words on each line, blank ones included."""
    codes = np.frombuffer(b" " + text + b"\n", np.uint8)
    blank = codes <= 32
    words = np.flatnonzero(blank[:-1] & ~blank[1:])
    return np.diff(np.searchsorted(words, np.flatnonzero(codes == 10)), prepend=0)


def numeric(text: bytes) -> bytes:
    """Check that text holds numbers alone, and spell them as meshio can read them."""
    if text.translate(None, b"0123456789+-.eEdD \t\n"):
        read_rows(text)
    return text.translate(_FORTRAN_EXPONENTS)


def with_plain_integers(text: bytes) -> bytes:
    """Respell whole numbers such as 3.0 without the point, which meshio refuses in an index."""

    def spelled(word: re.Match[bytes]) -> bytes:
        return b"%d" % value if (value := float(word[0])).is_integer() else word[0]

    if not any(mark in text for mark in b".eE"):
        return text
    return re.sub(rb"(?<!\S)[-+]?\d++(?:\.\d*[eE][-+]?\d+|\.0*)(?!\S)", spelled, text)


def filled_lines(text: bytes) -> list[bytes]:
    """The lines of numbers that are not blank."""
    return [line for line in numeric(text).split(b"\n") if line.strip()]


def read_rows(text: bytes) -> Rows:
    values, counts = [np.zeros(0)], [np.zeros(0, int)]
    for piece in pieces(text):
        on_lines = word_counts(piece)
        if words := int(on_lines.sum()):
            values.append(_numbers(piece, words))
            counts.append(on_lines[on_lines > 0])
    every = np.concatenate(counts)
    return Rows(np.concatenate(values), starts_of(every)[:-1], every)


def read_numbers(text: bytes) -> Array:
    return read_rows(text).values


def _numbers(text: bytes, count: int) -> Array:
    integers = not text.translate(None, b"0123456789 \t\n")
    try:
        values = np.fromstring(text.translate(_FORTRAN_EXPONENTS), np.int64 if integers else float, sep=" ")
        if len(values) == count:
            return values
    except (ValueError, DeprecationWarning):
        pass
    for line in text.splitlines():
        for word in line.split():
            if not re.fullmatch(rb"(?i)[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|nan|inf)", word[:100]):
                hint = " (decimals need a point, not a comma)" if re.fullmatch(rb"[-+]?\d+,\d+\S*", word) else ""
                raise InputError(f"{quoted(word)} in {quoted(line)} is not a number{hint}")
    raise InputError("it has something else where numbers should be")
