"""The matrix as a product: the FMM between all quadrature points, plus a sparse correction for near cells."""

import numpy as np
from scipy import sparse

from mom import parallel
from mom.arrays import Array
from mom.fmm.form import Form
from mom.fmm.sums import PointSums
from mom.fmm.tuning import Tuning, tuned_tree
from mom.operators.near import add_blocks, add_near_blocks, alike_pairs, linked_cells, plain_blocks
from mom.operators.samples import Samples
from mom.operators.scatter import SparseTarget
from mom.progress import Advance, share
from mom.singular.degrees import needed_clearances
from mom.singular.method import Request
from mom.singular.proximity import near_pairs

_FLOOR = 0.2  # of a cell's length; see LEAST_CLEARANCE
_CELLS_AT_A_TIME = 1024


class FastOperator:
    def __init__(self, request: Request, samples: Samples, tuning: Tuning, dyadic: bool, advance: Advance) -> None:
        space, equation, tolerance, dtype, extras = self.request = request
        self.samples, precision = samples, np.finfo(dtype).dtype
        tree = tuned_tree(samples.points, samples.spacing, equation.k, dyadic, tuning)
        self.sums = PointSums(tree, Form(equation.k, dyadic, not equation.symmetric), tuning, precision)
        self.places = np.empty(len(tree.order), np.int32)
        self.places[tree.order] = np.arange(len(tree.order))

        floors, cells = (_FLOOR * space.measures.lengths.max(axis=1)) ** 2, samples.cells[tree.order]
        np.minimum.at(floors, cells, self.sums.largest_floors())
        self.floors = floors[cells].astype(precision)
        advance(0.1)

        def summed(tests: Array, sources: Array) -> Array:
            return plain_blocks(request, tests, sources, floors, dyadic)

        pairs = near_pairs(space, needed_clearances(space, extras, tolerance, equation.k if dyadic else None))
        linked = linked_cells(pairs, len(floors))
        self.correction = SparseTarget(space, linked, dtype)
        advance(0.1)
        self.record = add_near_blocks(request, pairs, self.correction, share(advance, 0.6 if dyadic else 0.8), summed)
        if dyadic:
            self._convert_fringe(linked, share(advance, 0.2))

    def _convert_fringe(self, linked: sparse.csr_array, advance: Advance) -> None:
        """The dyadic form equals the potential form for a pair of whole functions, but not for a pair of cells, where
        line charges are left over. So a corrected pair of functions takes the potential form on all of its cells."""
        request, incidence = self.request, self.request.space.incidence
        neighbours, symmetric = incidence @ incidence.T, request.equation.symmetric

        def convert(part: slice) -> None:
            cells = request.space.cell_order[part]
            rows, sources = ((neighbours[cells] @ linked @ neighbours) > linked[cells]).nonzero()
            wanted = cells[rows] < sources if symmetric else slice(None)
            for pair in alike_pairs(request, cells[rows[wanted]], sources[wanted]):
                blocks = plain_blocks(request, *pair) - plain_blocks(request, *pair, dyadic=True)
                add_blocks(self.correction, *pair, blocks, symmetric)

        cells = len(request.extras)
        parallel.run(
            convert, parallel.slices(cells, min(_CELLS_AT_A_TIME, cells / (4 * parallel.thread_count()))), advance
        )

    def tested(self, fields: Array) -> Array:
        _, vector, scalar, magnetic = self.request.equation
        return self.samples.test(fields, 1j * vector, 1j * scalar, -magnetic, self.places)

    def __call__(self, vector: Array) -> Array:
        product = self.tested(self.sums.fields(self.samples.sources(vector, self.places), self.floors))
        self.correction.add_product(vector, product)
        return product
