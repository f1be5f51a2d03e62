"""The sparse matrix that turns plain sums over quadrature points into the true matrix, by mending the near pairs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.basis.symmetry import CellImages
from mom.operators.near import NearRecord, add_blocks, add_near_blocks, alike_pairs, find_near, plain_blocks
from mom.operators.portion import Portion
from mom.operators.scatter import SparseTarget
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance, share
from mom.singular.degrees import FLOOR
from mom.singular.method import Request

_CELLS_AT_A_TIME = 1024


class Correction(NamedTuple):
    matrix: SparseTarget
    floors: Array  # (cells,) of the sums that it corrects: see `mom.fmm.sums.PointSums`
    dyadic: bool
    record: NearRecord


def plain_floors(space: Space) -> Array:
    return (FLOOR * space.measures.lengths.max(axis=1)) ** 2


def near_correction(
    request: Request, images: CellImages, floors: Array, dyadic: bool, advance: Advance, portion: Portion | None = None
) -> Correction:
    """Make the correction, or a rank's `portion` of its rows."""

    def summed(tests: Array, sources: Array) -> Array:
        return plain_blocks(request, tests, sources, floors, dyadic)

    pairs, linked = find_near(request, images, dyadic, portion)
    matrix = SparseTarget(request.space, linked, request.dtype, portion.rows if portion else None)
    advance(0.1)
    record = add_near_blocks(request, images, pairs, matrix, share(advance, 0.7 if dyadic else 0.9), summed)
    del pairs
    if dyadic:
        row_cells = portion.row_cells if portion else np.ones(len(floors), bool)
        _convert_fringe(request, linked, row_cells, matrix, share(advance, 0.2))
    return Correction(matrix, floors, dyadic, record)


def _convert_fringe(
    request: Request, linked: sparse.csr_array, row_cells: Array, correction: SparseTarget, advance: Advance
) -> None:
    """Give the potential form to the far pairs of cells of every corrected pair of functions.

    The dyadic form equals it for a pair of whole functions, but not for a pair of cells, which leaves line charges.
    """
    space, symmetric = request.space, request.equation.symmetric
    neighbours, order = space.incidence @ space.incidence.T.tocsr(), space.cell_order[row_cells[space.cell_order]]

    def convert(part: slice) -> None:
        cells = order[part]
        rows, sources = ((neighbours[cells] @ linked @ neighbours) > linked[cells]).nonzero()
        wanted = (cells[rows] < sources) | ~row_cells[sources] if symmetric else slice(None)
        for pair in alike_pairs(request, cells[rows[wanted]], sources[wanted]):
            blocks = plain_blocks(request, *pair) - plain_blocks(request, *pair, dyadic=True)
            add_blocks(correction, *pair, blocks, symmetric)

    count = len(order)
    parallel.run(convert, parallel.slices(count, min(_CELLS_AT_A_TIME, count / (4 * parallel.thread_count()))), advance)
