"""A preconditioner from the matrix's near blocks, for cavities and sheets that are too large to factorise whole.

Each cluster of unknowns is solved exactly together with those around it, and keeps its own part of that solution (Cai
and Sarkis, "A Restricted Additive Schwarz Preconditioner for General Sparse Linear Systems"). So waves that bounce
between nearby walls, or run along a sheet, are followed across a whole cluster in one step.
"""

import math

import numpy as np

from mom.linalg.blocks import Blocks
from mom.linalg.clusters import bisect
from mom.linalg.lapack import Factors
from mom.linalg.row_blocks import RowBlocks
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance

_OVERLAP = 27  # a cluster of n unknowns gains this times √n around it: two rings of RWG's cells, or more


def near_block_sizes(unknowns: int, largest: int) -> tuple[int, int]:
    """The number of clusters of at most `largest` unknowns, and the size of one together with its overlap."""
    count = 2 ** max(0, math.ceil(math.log2(unknowns / largest)))
    return count, math.ceil(unknowns / count + _OVERLAP * math.sqrt(unknowns / count))


def near_inverse(
    matrix: Blocks, centres: Array, wanted: Array, largest: int, advance: Advance, usable: Array | None = None
) -> RowBlocks:
    """Approximate the `wanted` rows of the inverse, from the entries among the `usable` unknowns or all. The other rows
    are zero."""
    from scipy.spatial import cKDTree

    usable = np.arange(len(centres)) if usable is None else usable
    (count, size), tree = near_block_sizes(len(wanted), largest), cKDTree(centres[usable], balanced_tree=False)

    def invert(own: Array) -> tuple[Array, ...]:
        around = tree.query(centres[own].mean(axis=0), range(1, min(3 * size, len(usable)) + 1))[1]
        around = np.setdiff1d(usable[around], own)
        nearest = np.argsort(cKDTree(centres[own]).query(centres[around])[0], kind="stable")
        members = np.r_[own, around[nearest[: size - len(own)]]]
        rows = Factors(matrix.block(members, members)).solve(np.eye(len(own), len(members)), transposed=True)
        return own, members, rows

    clusters = [wanted[cluster] for cluster in bisect(centres[wanted], count)]
    return RowBlocks(len(centres), parallel.run(invert, clusters, advance))
