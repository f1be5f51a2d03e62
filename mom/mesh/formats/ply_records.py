"""Binary PLY records with further properties, which meshio misreads and only a walk through them all could strip."""

import struct
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.runtime.arrays import Array, ranges

CUT_SHORT = "it holds fewer elements than its header counts, so it is cut short"

# For each property, all its values and how many of them belong to each element.
Columns = dict[str, tuple[Array, Array]]


class Property(NamedTuple):
    name: str
    code: str
    count_code: str  # empty unless it is a list


def read_records(data: bytes, start: int, count: int, properties: list[Property], order: str) -> tuple[Columns, int]:
    """Read the coordinates or corners from all records of one PLY element, and return too where they end."""

    def at(code: str, positions: Array) -> Array:
        every_offset = np.ndarray((len(data) - struct.calcsize(code) + 1,), order + code, data, strides=(1,))
        return every_offset[positions]

    def walk(starts: Array) -> tuple[list[tuple[Array, Array]], Array]:
        """Where each property of the records at `starts` is and its length, and where the records end."""
        spans = []
        for _, code, count_code in properties:
            sizes = np.ones(len(starts), int)
            if count_code:
                within = np.minimum(starts, len(data) - struct.calcsize(count_code))
                sizes, starts = (
                    at(count_code, within).astype(int).clip(0, len(data)),
                    starts + struct.calcsize(count_code),
                )
            spans.append((starts, sizes))
            starts = starts + sizes * struct.calcsize(code)
        return spans, starts

    if count > len(data) - start:
        raise InputError(CUT_SHORT)
    step = int(walk(np.array([start]))[1][0]) - start
    starts = start + step * np.arange(count)
    spans, ends = walk(starts)
    if (ends != starts + step).any():
        # The records differ in length: find where one would end from every byte, and follow that chain.
        position, done = start, 0
        while done < count and position < len(data):
            base = position
            following = walk(np.arange(base, min(base + 2**18, len(data))))[1].data
            while done < count and position - base < len(following):
                starts[done], position, done = position, following[position - base], done + 1
        spans, ends = walk(starts)
        if done < count:
            raise InputError(CUT_SHORT)
    if ends[-1] > len(data):
        raise InputError(CUT_SHORT)
    columns = {}
    for (name, code, _), (first, sizes) in zip(properties, spans, strict=True):
        if name in ("x", "y", "z", "vertex_indices", "vertex1", "vertex2"):
            columns[name] = at(code, np.repeat(first, sizes) + struct.calcsize(code) * ranges(0 * sizes, sizes)), sizes
    return columns, int(ends[-1])
