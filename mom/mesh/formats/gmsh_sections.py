"""The sections of a Gmsh file, and the numbers in them."""

import re

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.contents import whole
from mom.mesh.formats.text import read_numbers
from mom.runtime.arrays import Array

MISCOUNTED = "its ${} section does not hold what it counts"


def section(data: bytes, name: str, optional: bool = False) -> bytes:
    pattern = rb"\$(?i:(End)?%b)[ \t]*(?:\r?\n|\Z)" % name.encode()
    marks = list(re.finditer(pattern, data))
    starts, ends = [mark.end() for mark in marks if not mark[1]], [mark.start() for mark in marks if mark[1]]
    if optional and not marks:
        return b""
    if len(starts) > 1:
        raise InputError(f"it has several ${name} sections, so open it in Gmsh and save it again")
    if not starts or not ends:
        raise InputError(f"its ${name} section is missing or cut short")
    return data[starts[0] : ends[0]]


class Numbers:
    """Hands out the numbers of a section in turn, from text or binary."""

    def __init__(self, name: str, body: bytes, binary: bool) -> None:
        self.name, self.binary, self.position = name, binary, 0
        self.items = np.frombuffer(body, np.uint8) if binary else read_numbers(body)

    def take(self, count: int, code: str) -> Array:
        end = self.position + count * (np.dtype(code).itemsize if self.binary else 1)
        if count < 0 or end > len(self.items):
            raise InputError(MISCOUNTED.format(self.name))
        taken, self.position = self.items[self.position : end], end
        return taken.view(code) if self.binary else taken

    def integers(self, count: int, code: str) -> list[int]:
        return list(whole(self.take(count, code)).tolist())

    def check_used_up(self) -> None:
        """Refuse a section that holds more than was taken, but for a line end after binary numbers."""
        if len(self.items) - self.position > 2 * self.binary:
            raise InputError(MISCOUNTED.format(self.name))
