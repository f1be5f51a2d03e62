"""Where the tree stops, and the memory that its levels then take."""

import math
from typing import NamedTuple

import numpy as np

from mom.fmm.directions import Grid
from mom.fmm.form import Form
from mom.fmm.tree import Boxes, Tree, build_tree
from mom.fmm.tuning import Tuning, leaf_sizes
from mom.fmm.windows import Window
from mom.runtime.arrays import Array

_FREE_VALUES = 3e7  # complex numbers that any choice may hold
_SAMPLED_CELLS = 4000
_SIDES_IN_REACH = 3


class Top(NamedTuple):
    """The level at which all remaining pairs of boxes are translated, rather than passed further up."""

    depth: int
    window: Window | None = None


class _Option(NamedTuple):
    cost: float  # of a product, in translations of one direction
    patterns: float  # complex numbers in one component of the outgoing expansions
    tables: float  # and in the translators
    top: Top

    @property
    def values(self) -> float:
        return 3 * self.patterns + self.tables


def choose_top(tree: Tree, k: complex, tuning: Tuning, windows: bool = True) -> Top:
    return _best_option(tree, k, tuning, windows).top


def lower_for_loss(top: Top, tree: Tree, k: complex, tuning: Tuning) -> Top:
    """Move the top below the boxes whose plane waves would lose too many digits, which go as exp(|Im k|·side).

    That adds few pairs of boxes, since those beyond `Tuning.reach` are skipped.
    """
    largest = tuning.reach(k) / _SIDES_IN_REACH
    depth = sum(boxes.side > largest and tuning.has_waves(k, boxes.side) for boxes in tree.levels)
    return top if top.depth >= depth else Top(depth)


def _best_option(tree: Tree, k: complex, tuning: Tuning, windows: bool) -> _Option:
    """Find the fastest top that takes at most twice the memory of the whole tree, whose far boxes start at depth 2.

    Stopping early among scattered boxes takes a translator for every pair of them.
    """
    options, below, patterns, tables = [], 0.0, 0.0, 0.0
    for depth, boxes in reversed(list(enumerate(tree.levels))):
        passed_by = sum(int(np.diff(above.spans[above.leaves]).sum()) for above in tree.levels[:depth])
        fixed, grid, count = below + 20.0 * passed_by * tree.size, tuning.grid(k, boxes.side), len(boxes.cubes)
        for window in [None, *(tuning.windows(k, boxes.side) if windows and tuning.has_waves(k, boxes.side) else [])]:
            cost, table = top_cost(boxes, k, grid, window)
            own = count * (window.grid if window else grid).size
            options.append(_Option(fixed + cost, patterns + own, tables + table, Top(depth, window)))
        below += count * grid.size * (min(count, 12 * tuning.separation) + resampling_cost(grid))
        patterns, tables = patterns + count * grid.size, tables + _offset_count(count, tuning) * grid.size
    allowed = max(_FREE_VALUES, 2 * min(option.values for option in options if option.top.depth <= 2))
    return min((option for option in options if option.values <= allowed), key=lambda option: option.cost)


def top_cost(boxes: Boxes, k: complex, grid: Grid, window: Window | None) -> tuple[float, float]:
    """Estimate a top level's cost for a product, with a share of setting up, and the size of its translators' table."""
    count, share = len(boxes.cubes), 1.0
    if window is not None:
        sample, grid = boxes.centres[:: count // 30 + 1], window.grid
        distances = abs(k) * np.maximum(np.linalg.norm(sample - sample[:, None], axis=2), boxes.side)
        cones = np.minimum(window.cone(distances) + 12 / grid.degree, math.pi)  # blocks of directions stick out
        share = float(np.mean(1 - np.cos(cones))) / 2
    offsets = min(count**2, float(np.prod(2 * np.ptp(boxes.cubes, axis=0) + 1.0)))
    setting_up, effort = offsets * (4 + grid.degree / 10), 1.7 if window else 1.0
    cost = effort * share * (count**2 + setting_up) + count * resampling_cost(grid)
    return cost * grid.size, offsets * share * grid.size


def resampling_cost(grid: Grid) -> float:
    """Estimate the cost, for each direction of a box, of interpolating its children's patterns and back."""
    return 15 + 1.2 * grid.degree


def _offset_count(boxes: float, tuning: Tuning) -> float:
    """Estimate how many distinct offsets occur between the far boxes of a level below the top."""
    return min(40 * tuning.separation**1.5, boxes**2)


def expansion_values(
    centres: Array, area: float, points: float, form: Form, tuning: Tuning, stored: bool
) -> tuple[float, float]:
    """Estimate how many complex numbers the outgoing expansions and the translators hold, for cells at `centres`.

    Small boxes are counted from the area, and large ones from a sample of the cells, which sees distant parts.
    """
    k, sample, size = form.k, centres[:: len(centres) // _SAMPLED_CELLS + 1], float(np.ptp(centres, axis=0).max())
    unit = side = leaf_sizes(math.sqrt(area / points), k, form.dyadic, tuning, stored)[0]
    patterns = tables = 0.0
    while side < size / (1.45 * math.sqrt(tuning.separation)):
        boxes, waves = 1.3 * area / side**2 + min(size / side, points), tuning.has_waves(k, side)
        if waves and side > 3 * math.sqrt(area / len(sample)):
            upper = _best_option(build_tree(sample, unit, side, 0), k, tuning, windows=True)
            return (patterns + upper.patterns) * form.components, tables + upper.tables
        width = tuning.grid(k, side).size if waves else tuning.skeleton_rank
        patterns += boxes * width
        tables += _offset_count(boxes, tuning) * width * (1 if waves else width)
        side *= 2
    return patterns * form.components, tables
