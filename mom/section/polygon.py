"""The sides and turns of a closed list of points."""

from typing import NamedTuple

import numpy as np

from mom.runtime.arrays import Array
from mom.section.crossings import angle_between, lengths


class Polygon(NamedTuple):
    points: Array
    sides: Array  # the length from each point to the next
    turns: Array  # the angle at each point, positive to the left
    doubts: Array  # the most that the points' errors add to each turn
    spans: Array  # the mean length of the two sides at each point

    @property
    def curvatures(self) -> Array:
        return self.turns / self.spans


def polygon(points: Array, error: float) -> Polygon:
    """Measure a closed list of points, each of which may be off by `error`."""
    steps = at(points, 1) - points
    sides = lengths(steps)
    doubts = 2 * error * (1 / sides + 1 / at(sides, -1))
    return Polygon(points, sides, angle_between(at(steps, -1), steps), doubts, (sides + at(sides, -1)) / 2)


def at(values: Array, offset: int) -> Array:
    """For each point of a closed polygon, the value `offset` points further along."""
    return np.roll(values, -offset, axis=0)


def runs(flags: Array) -> list[tuple[int, int]]:
    """The first and last index of each run of flags on a closed polygon. The last is past the end if a run wraps."""
    firsts, lasts = np.flatnonzero(flags & ~at(flags, -1)), np.flatnonzero(flags & ~at(flags, 1))
    if len(lasts) and lasts[0] < firsts[0]:
        lasts = np.r_[lasts[1:], lasts[0] + len(flags)]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))
