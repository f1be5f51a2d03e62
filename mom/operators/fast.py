"""The matrix as a product: the FMM between all quadrature points, plus a sparse correction for near cells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mom.basis.symmetry import CellImages
from mom.fmm.form import Form
from mom.fmm.sums import PointSums
from mom.fmm.tuning import Tuning, tuned_tree
from mom.linalg.row_blocks import RowBlocks
from mom.operators.correction import Correction, near_correction, plain_floors
from mom.operators.point_blocks import PointBlocks
from mom.operators.portion import Portion
from mom.operators.samples import Samples
from mom.runtime import parallel
from mom.runtime.arrays import Array, ranges
from mom.runtime.domains import WHOLE_SPACE
from mom.runtime.progress import Advance, share
from mom.runtime.simd import at_precision
from mom.runtime.team import ALONE
from mom.singular.method import Request

_CHECKED_ROWS = 48


def fast_operator(
    request: Request,
    samples: Samples,
    images: CellImages,
    tuning: Tuning,
    dyadic: bool,
    stored: bool,
    advance: Advance,
    correction: Correction | None = None,
    whole_curl: bool = False,
    portion: Portion | None = None,
) -> "FastOperator":
    """Set up the FMM and its correction. An earlier operator's `correction` is kept if it suits this one's tree.

    With `stored`, the sums between neighbouring leaves are kept as blocks of the matrix, and the leaves are larger.
    With `whole_curl`, its `sums` also give the curl as it is, for an operator that has magnetic currents.
    With a `portion`, the `samples` are those of its own cells, and the products of all ranks add up to the whole.
    """
    space, equation, dtype = request.space, request.equation, request.dtype
    team, domains = (portion.team, portion.domains) if portion else (ALONE, WHOLE_SPACE)
    tree = tuned_tree(samples.points, samples.spacing, equation.k, dyadic, tuning, stored, team)
    form = Form(equation.k, dyadic, equation.has_curl or whole_curl, space.scalar)
    precision, normals = np.finfo(dtype).dtype, None
    floors, cells = plain_floors(space), samples.cells[tree.order]
    if dyadic and equation.vector_weight and not whole_curl:
        weighted = samples.normals()[tree.order].T * equation.magnetic_weights[cells]
        normals = at_precision(weighted / equation.vector_weight, precision)
    sums = PointSums(tree, form, tuning, precision, None, normals, team, domains)
    places, normals = sums.held.places[tree.places], None
    del tree
    np.minimum.at(floors, cells, sums.largest_floors())
    floors = team.sum(floors * portion.own_cells) if portion else floors
    advance(0.1)
    if correction is None or (correction.floors > floors).any():
        correction = near_correction(request, images, floors, dyadic, share(advance, 0.9 - 0.2 * stored), portion)
    point_floors = sums.held.arranged(correction.floors[cells].astype(precision))
    blocks = leaf_blocks(request, samples, correction, sums, places, share(advance, 0.2)) if stored else None
    return FastOperator(request, samples, sums, places, point_floors, correction, blocks, portion)


def leaf_blocks(
    request: Request, samples: Samples, correction: Correction, fast: PointSums, places: Array, advance: Advance
) -> RowBlocks:
    """Compute each leaf's direct sums as a block of the matrix. This is for a single rank."""
    sums = PointBlocks(samples, request.equation, request.dtype, correction.floors, correction.dyadic)
    order, lists = np.argsort(places), fast.direct

    def make(leaf: int) -> tuple[Array, ...]:
        starts, stops = lists.sources[lists.starts[leaf] : lists.starts[leaf + 1]].T
        rows, tests = sums.of_points(order[slice(*lists.leaves[leaf])])
        columns, sources = sums.of_points(order[ranges(starts, stops - starts)])
        return rows, columns, sums.block(tests, sources)

    return RowBlocks(request.space.unknowns, parallel.run(make, range(len(lists.leaves)), advance))


@dataclass(frozen=True)
class FastOperator:
    request: Request
    samples: Samples
    sums: PointSums
    places: Array  # of the samples among the points of the sums
    floors: Array
    correction: Correction
    leaf_blocks: RowBlocks | None
    portion: Portion | None

    def _tested(self, fields: Array, with_curl: bool) -> Array:
        equation = self.request.equation
        curl = equation.magnetic_weights * (-1.0 if with_curl else 0.0)
        return self.samples.test(fields, 1j * equation.vector_weight, 1j * equation.scalar_weight, curl, self.places)

    def __call__(self, vectors: Array) -> Array:
        out = np.zeros_like(vectors)

        def add(row: int, fields: Array) -> None:
            out[row] += self._tested(fields, with_curl=self.sums.normals is None)

        self.sum_each(vectors, add, lambda: self.set_near(self.correction, self.leaf_blocks, vectors, out))
        return out

    def sum_each(self, vectors: Array, use: Callable[[int, Array], None], first: Callable[[], None]) -> None:
        """Call `first`, and then `use` with the row and the fields of each vector."""

        def sum_batch(batch: slice) -> None:
            sources = self.samples.sources(vectors[batch], self.places, self.sums.held.count)
            for row, fields in enumerate(
                self.sums.fields(sources, None if self.leaf_blocks else self.floors), batch.start
            ):
                use(row, fields)

        self.sums.in_batches(sum_batch, len(vectors), vectors.shape[1], first)

    def set_near(self, correction: Correction, blocks: RowBlocks | None, vectors: Array, out: Array) -> None:
        """Turn zeros into the products with the stored parts of an operator, in the rows that are this rank's."""
        if blocks:
            out += blocks(vectors)
        correction.matrix.add_products(vectors, out)
        if self.portion:
            out *= self.portion.own_rows

    def sampled_error(self, vector: Array, product: Array) -> float:
        """Estimate the relative error of a `product` with a vector, from a few rows summed point by point."""
        (rows, points), exact = self.checked_rows(), np.zeros_like(vector[None])
        self.set_near(self.correction, None, vector[None], exact)
        exact += self._tested(self.direct_fields(vector, points), with_curl=True)
        return self.relative_size((exact[0] - product)[rows], product)

    def direct_fields(self, vector: Array, points: Array) -> Array:
        sources = self.samples.sources(vector, self.places, self.sums.held.count)
        return self.sums.direct_fields(sources, self.floors, points)

    def checked_rows(self) -> tuple[Array, Array]:
        """A few unknowns that live on this rank's cells alone, and the places of their points."""
        space, team, rows = self.request.space, self.sums.team, self._inner_rows()
        before = np.cumsum([0, *team.gather(len(rows))])
        drawn = np.random.default_rng(0).choice(before[-1], min(_CHECKED_ROWS, before[-1]), replace=False)
        rows = rows[drawn[(drawn >= before[team.rank]) & (drawn < before[team.rank + 1])] - before[team.rank]]
        return rows, self.places[(space.incidence[:, rows].sum(axis=1) > 0)[self.samples.cells]]

    def _inner_rows(self) -> Array:
        if self.portion is None:
            return np.arange(self.request.space.unknowns)
        return np.flatnonzero(self.portion.own_rows & ~(~self.portion.own_cells @ self.request.space.incidence))

    def relative_size(self, errors: Array, values: Array) -> float:
        """The root mean square of some errors over that of the values of all rows, on all ranks."""
        parts = errors, values[..., self._inner_rows()]
        squares, counts = self.sums.team.sum(
            np.array([((abs(each.astype(complex)) ** 2).sum(), each.size) for each in parts])
        ).T
        if not counts[0]:  # every unknown lies on a border between ranks
            return np.nan
        return float(np.sqrt(squares[0] * counts[1] / (squares[1] * counts[0]))) if squares[1] else 0.0
