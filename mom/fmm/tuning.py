"""Every choice of the FMM that trades time against error. The tests sweep the errors that they give."""

import math
from typing import NamedTuple

from mom.fmm.directions import Grid
from mom.fmm.tree import Tree, build_tree
from mom.fmm.windows import Window
from mom.runtime.arrays import Array
from mom.runtime.team import ALONE, Team

_STORED_CROWD = 6  # points of a leaf whose direct sums are stored, for each point of a skeleton
_LARGEST_LEAF = 1.5  # in wavelengths, where the points are close enough


class Tuning(NamedTuple):
    separation: int  # the least squared offset, in sides, of boxes that exchange expansions
    smallest_wave_box: float  # in wavelengths; smaller boxes use skeletons
    digits: float  # for the excess bandwidth
    least_degree: int
    chebyshev_degree: int
    skeleton_rank: int
    single: bool  # whether single precision will do

    def has_waves(self, k: complex, side: float) -> bool:
        return abs(k) * side >= 2 * math.pi * self.smallest_wave_box * 0.999

    def grid(self, k: complex, side: float) -> Grid:
        """Choose the directions for boxes of this side, by the excess-bandwidth formula of Song and Chew."""
        size = abs(k) * side
        degree = math.sqrt(3) * size + 2.16 * self.digits ** (2 / 3) * size ** (1 / 3)
        return Grid(max(round(degree), self.least_degree))

    def reach(self, k: complex) -> float:
        """The distance beyond which a lossy medium leaves too little of all the sources together to matter."""
        if not k.imag:
            return math.inf
        # The sources beyond R on a sheet add up to at most exp(−αR)/α, against 1/|k| for the whole sheet.
        return (math.log(10) * (self.digits + 1.5) + math.log(abs(k) / -k.imag)) / -k.imag

    def windows(self, k: complex, side: float) -> list[Window]:
        """List the windows that are worth trying on boxes of this side."""
        degree = self.grid(k, side).degree
        return [Window(degree, math.ceil(share * degree), 10 ** (-self.digits - 0.7)) for share in (0.5, 1, 2)]


# The first row whose error is within the tolerance is used.
TUNINGS = [
    (1e-2, Tuning(4, 0.22, 1.7, 6, 5, 32, True)),
    (1e-3, Tuning(4, 0.2, 2.3, 7, 7, 64, True)),
    (4e-4, Tuning(4, 0.25, 3.0, 9, 8, 80, True)),
    (1e-4, Tuning(5, 0.33, 3.5, 11, 9, 96, True)),
    (1e-5, Tuning(9, 0.33, 4.3, 11, 9, 80, False)),
    (1e-6, Tuning(9, 0.40, 5.5, 14, 11, 128, False)),
    (1e-8, Tuning(12, 0.8, 8.0, 20, 13, 192, False)),
    (1e-10, Tuning(16, 1.5, 11.0, 25, 14, 224, False)),
]


def tunings_for(tolerance: float) -> list[Tuning]:
    """List the cheapest tuning that should meet the tolerance, and then the tighter ones."""
    return [tuning for error, tuning in TUNINGS if error <= tolerance * 1.001] or [TUNINGS[-1][1]]


def leaf_sizes(spacing: float, k: complex, dyadic: bool, tuning: Tuning, stored: bool) -> tuple[float, float, int]:
    """Choose the arguments of `build_tree`. A leaf's direct sums should cost about as much as one more level would."""
    smallest, crowding = tuning.smallest_wave_box * 2 * math.pi / abs(k), math.sqrt(4 / tuning.separation)
    for_waves, for_skeletons = 7.5 * tuning.digits * crowding, tuning.skeleton_rank * crowding
    wave_side = max(spacing * math.sqrt(1.5 * for_waves), smallest)
    if dyadic:
        return wave_side, smallest, int(2 * for_waves)
    if stored:
        return wave_side, 0.0, int(_STORED_CROWD * for_skeletons)
    return min(wave_side, spacing * math.sqrt(1.5 * for_skeletons)), 0.0, int(2 * for_skeletons)


def tuned_tree(
    points: Array, spacing: float, k: complex, dyadic: bool, tuning: Tuning, stored: bool = False, team: Team = ALONE
) -> Tree:
    """Build the tree whose leaves suit a tuning.

    `spacing` is the side of the square of surface that a typical point stands for. If the direct sums are `stored`,
    they are cheap, and a leaf may be crowded before it is worth splitting into skeletons.
    """
    sizes = leaf_sizes(spacing, k, dyadic, tuning, stored)
    return build_tree(points, *sizes, max(2.5 * sizes[0], _LARGEST_LEAF * 2 * math.pi / abs(k)), team)
