"""The coordinate systems of a universal file, in datasets 2420 and 18."""

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.text import read_numbers
from mom.mesh.vectors import cross, unit

_GLOBAL = np.eye(4, 3)


def local_systems(number: bytes, body: bytes) -> set[int]:
    """The labels of the dataset's coordinate systems that are not the global Cartesian one."""
    # A name may be blank, so lines are counted. Dataset 2420 starts with the part's number and name.
    skipped, step = (2, 6) if number == b"2420" else (0, 4)
    lines, local = body.rstrip().split(b"\n")[skipped:], set()
    if len(lines) % step:
        lines = [line for line in lines if line.strip()]
    for start in range(0, len(lines), step):
        head, rows = read_numbers(lines[start]), read_numbers(b"\n".join(lines[start + 2 : start + step]))
        if len(head) < 3 or len(rows) != (12 if number == b"2420" else 9):
            raise InputError(f"a coordinate system in dataset {number.decode()} is damaged")
        frame, moved = rows.reshape(-1, 3).astype(float), False
        if number == b"18":
            # An origin, a point on the x axis and one in the xz plane, all in another system.
            x = unit(frame[1] - frame[0])
            y = unit(cross(frame[2] - frame[0], x))
            frame, moved = np.array([x, y, cross(x, y), frame[0]]), head[2] not in (0, head[0])
        if head[1] or moved or not np.allclose(frame, _GLOBAL, rtol=0, atol=1e-12):
            local.add(int(head[0]))
    return local
