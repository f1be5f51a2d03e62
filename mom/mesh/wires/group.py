"""The group that marks the cells which stand for wires."""

import numpy as np

from mom.mesh.groups import SURFACE, Group, Groups
from mom.runtime.arrays import Array

WIRES = Group("thin wires", None, SURFACE)
# A flat strip this many radii wide has the capacitance and the inductance of a round wire.
WIDTH = 4.0


def on_wires(groups: Groups, cell_count: int) -> Array:
    """Flag the cells that stand for wires."""
    flags = np.zeros(cell_count, bool)
    for index, group in enumerate(groups.listed):
        if group._replace(number=None) == WIRES:  # a saved mesh gives it a number
            flags[groups.cells_of(index)] = True
    return flags
