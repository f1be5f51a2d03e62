"""Every choice of the FMM that trades time against error. `tests/fmm` sweeps the errors that they give."""

import math
from typing import NamedTuple

import numpy as np

from mom.arrays import Array
from mom.fmm.directions import Grid
from mom.fmm.tree import Tree, build_tree


class Tuning(NamedTuple):
    separation: int  # the least squared offset, in sides, of boxes that exchange expansions
    smallest_wave_box: float  # in wavelengths; smaller boxes use skeletons
    digits: float  # for the excess bandwidth
    least_degree: int
    chebyshev_degree: int
    skeleton_rank: int
    single: bool  # whether single precision will do

    def grid(self, k: float, side: float) -> Grid:
        """By the excess-bandwidth formula of Song and Chew."""
        size = k * side
        degree = math.sqrt(3) * size + 2.16 * self.digits ** (2 / 3) * size ** (1 / 3)
        return Grid(max(round(degree), self.least_degree))

    @property
    def leaf_points(self) -> int:
        """Where a leaf's direct sums cost about as much as one more level would."""
        return int(12 * self.digits * (4 / self.separation))


# The first row whose error is within the tolerance is used.
TUNINGS = [
    (1e-2, Tuning(4, 0.20, 1.5, 5, 4, 16, True)),
    (1e-3, Tuning(4, 0.27, 2.0, 7, 6, 32, True)),
    (1e-4, Tuning(5, 0.40, 3.0, 10, 7, 48, True)),
    (1e-5, Tuning(9, 0.40, 4.5, 12, 7, 48, False)),
    (1e-6, Tuning(9, 0.50, 6.0, 15, 8, 64, False)),
    (1e-8, Tuning(12, 1.0, 8.5, 20, 11, 128, False)),
    (1e-10, Tuning(16, 2.0, 11.0, 25, 12, 160, False)),
]


def tunings_for(tolerance: float) -> list[Tuning]:
    """The cheapest one that should meet the tolerance, then the tighter ones."""
    return [tuning for error, tuning in TUNINGS if error <= tolerance * 1.001] or [TUNINGS[-1][1]]


def tuned_tree(points: Array, spacing: float, k: float, dyadic: bool, tuning: Tuning) -> Tree:
    """`spacing` is the side of the square of surface that a typical point stands for."""
    smallest = tuning.smallest_wave_box * 2 * math.pi / k
    unit = max(spacing * math.sqrt(1.5 * tuning.leaf_points), smallest if dyadic else 0.0)
    return build_tree(points, unit, smallest if dyadic else 0.0, 2 * tuning.leaf_points)


def top_level(tree: Tree, k: float, tuning: Tuning) -> int:
    """The level at which all remaining pairs of boxes are translated, rather than passed further up."""
    costs, below = [], 0.0
    for depth, boxes in reversed(list(enumerate(tree.levels))):
        count, grid = len(boxes.cubes), tuning.grid(k, boxes.side)
        offsets = min(count**2, int(np.prod(2 * np.ptp(boxes.cubes, axis=0) + 1.0)))
        passed_by = sum(int(np.diff(above.spans[above.leaves]).sum()) for above in tree.levels[:depth])
        direct = 20.0 * passed_by * len(tree.order)
        costs.append((below + direct + grid.size * (count**2 + offsets * (4 + grid.degree / 10)), depth))
        below += count * grid.size * (min(count, 12 * tuning.separation) + 15 + 2 * grid.degree)
    return min(costs)[1]
