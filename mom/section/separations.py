"""Differences of positions that are each held as an anchor and an offset from it."""

from mom.runtime.arrays import Array
from mom.runtime.jit import helper

CHUNK = 256  # columns at a time, so that the work on them stays in the first cache


@helper
def separations(rows: Array, row: int, columns: Array, start: int, out: Array) -> int:
    """Write the x and y from a chunk of columns to the row, and return their number. The sums' order keeps digits."""
    count = min(CHUNK, columns.shape[1] - start)
    for axis in range(2):
        anchor, offset = rows[axis, row], rows[axis + 2, row]
        anchors, offsets, found = columns[axis, start:], columns[axis + 2, start:], out[axis]
        for j in range(count):
            found[j] = (anchor - anchors[j]) + (offset - offsets[j])
    return count
