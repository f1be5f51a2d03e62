"""The sparse LU factors of the matrix of the cells' self blocks.

Cut off by pairs of cells, the scalar potential keeps its exact null space, so the factors scale loops and charges
rightly on cells of any electrical size, shape and order.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from operator import add

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.kernels.equation import Equation
from mom.linalg.sparse_inverse import SparseInverse
from mom.operators.regions import RegionOperator
from mom.runtime.arrays import Array, groups
from mom.runtime.machine import return_free_memory

_LOCAL_MAGNETIC_WEIGHT = 0.25  # with this much of the MFIE the inverse decays so fast that small pieces will do
_LOCAL_PIECE, _WIDE_PIECE = 24_000, 130_000  # unknowns
_LOCAL_RINGS, _WIDE_RINGS, _FEWEST_RINGS = 14, 40, 2  # of cells around a piece, the first two at order 1
_RING_POWER = 1.4  # of the order, by which they fall
_PIECE_ENTRIES = 8e6  # of the matrix. SuperLU's workspace overflows at 72 million in its factors
_DAMPING, _FLAT_DAMPING = 0.11, 0.04


def self_block_inverse(
    operators: list[RegionOperator],
    weights: list[float],
    local: sparse.csr_array | None,
    members: Array | None = None,
    own: Array | None = None,
    mirrored: bool = False,
) -> SparseInverse:
    """The inverse of the weighted sum of the regions' self blocks and the `local` terms.

    It maps vectors over the unknowns `members` to vectors over `own`, which are among them. Both ascend; None is all.
    It uses the operators' self blocks up, and leaves only their diagonals.

    On a `mirrored` body it takes wide overlaps and whole factors, since its errors would mix the parities.
    """
    matrix, space = _SelfBlockMatrix(operators, weights, local, members), operators[0].region.space
    equation, wanted = operators[0].request.equation, np.arange(matrix.size)
    if own is not None:
        wanted = own if members is None else np.searchsorted(members, own)
    largest = _WIDE_PIECE if _magnetic_weight(equation) < _LOCAL_MAGNETIC_WEIGHT else _LOCAL_PIECE
    row_length = matrix.row_length()
    largest, entries = min(largest, math.ceil(_PIECE_ENTRIES / row_length)), row_length * matrix.size
    return_free_memory(entries)
    order = 1 if mirrored else int(np.median(_orders(space)))
    # At order 1, thinned factors would cost GMRES a quarter more steps.
    inverse = SparseInverse(matrix, largest, overlap_rings(equation, order), wanted, exact=order == 1)
    del matrix
    for operator in operators:
        operator.record.self_blocks[:] = [each.used_up() for each in operator.record.self_blocks]
    return_free_memory(entries)
    return inverse


def overlap_rings(equation: Equation, order: int) -> int:
    """The rings of cells that a piece wants around it. Higher orders have larger cells, and the MFIE damps waves."""
    weight, fewer = _magnetic_weight(equation), order**-_RING_POWER
    if weight < _LOCAL_MAGNETIC_WEIGHT:
        return round(_WIDE_RINGS * fewer)
    return int(np.clip(round(_LOCAL_RINGS * fewer / math.sqrt(min(weight, 1))), _FEWEST_RINGS, _LOCAL_RINGS))


def _magnetic_weight(equation: Equation) -> float:
    """The least weight of the MFIE against the EFIE."""
    electric = abs(equation.vector_weight / equation.k)
    return float(equation.magnetic_weights.min() / electric) if electric else math.inf


def _orders(space: Space) -> Array:
    return np.array([max(element.orders) for element in space.elements])[space.element_of]


class _SelfBlockMatrix:
    """The regions' self blocks and the local terms, between the unknowns `members`. It is assembled by pieces."""

    def __init__(
        self,
        operators: list[RegionOperator],
        weights: list[float],
        local: sparse.csr_array | None,
        members: Array | None,
    ) -> None:
        region, self._dtype = operators[0].region, operators[0].request.dtype
        count = region.space.unknowns if region.currents is None else region.currents.shape[1]
        self.size = count if members is None else len(members)
        self._local = local if local is None or members is None else local[members][:, members]
        weighted = zip(operators, weights, strict=True)
        self._terms = [_Term(each, weight, members) for each, weight in weighted if each.record.self_blocks]

    def row_length(self) -> float:
        """About the mean number of entries in a row."""
        lengths = [term.row_lengths() for term in self._terms]
        lengths += [] if self._local is None else [np.diff(self._local.indptr)]
        return float(np.max(lengths, axis=0).mean()) if self.size else 1

    def neighbours(self, unknowns: Array) -> Array:
        found = [term.unknowns_of[term.cells_of(unknowns)].indices for term in self._terms]
        return np.concatenate(found if self._local is None else [*found, self._local[unknowns].indices])

    def piece(self, unknowns: Array) -> sparse.csc_array:
        parts = itertools.chain(
            (part for term in self._terms for part in term.parts(unknowns)),
            [] if self._local is None else [self._local[unknowns][:, unknowns]],
        )
        return functools.reduce(add, parts).astype(self._dtype, copy=False).tocsc()


class _Term:
    """One region's part in that matrix."""

    def __init__(self, operator: RegionOperator, weight: float, members: Array | None) -> None:
        space, equation = operator.region.space, operator.region.equation
        currents, impedance = operator.region.currents, operator.region.impedance
        self._space, self._weight, self._records = space, weight, operator.record.self_blocks
        assert all(each.blocks.ndim == 3 for each in self._records), "the self blocks are used up"
        # For each kind of current, its factor and the map from the unknowns to the cells' functions.
        kinds: list[tuple[complex, sparse.csr_array]] = [(1, space.to_local)]
        if currents is not None:
            factors, count = [1.0] if impedance is None else [impedance, -1 / impedance], space.unknowns
            kinds = [
                (factor, space.to_local @ currents[n * count : (n + 1) * count]) for n, factor in enumerate(factors)
            ]
        self._kinds = [(factor, joins if members is None else joins[:, members]) for factor, joins in kinds]
        used = functools.reduce(add, (joins.astype(bool) for _, joins in self._kinds))
        shape = len(space.element_of), used.shape[1]
        self.unknowns_of = sparse.csr_array((used.data, used.indices, used.indptr[space.first]), shape)
        self._cells_of = self.unknowns_of.T.tocsr()
        self._places = np.full((2, shape[0]), -1, np.int32)  # of each cell: its record, and its place there
        for index, each in enumerate(self._records):
            self._places[0, each.cells], self._places[1, each.cells] = index, np.arange(len(each.cells))
        # The self blocks alone carry surface waves that never radiate; a resistance stands in for the loss. On a flat
        # sheet, true waves graze along it with little loss too.
        damping = np.interp(operator.samples.flatness(), [0.6, 1], [_DAMPING, _FLAT_DAMPING])
        widths = np.sqrt(space.measures.areas * (5 - space.mesh.sides) / _orders(space))
        self._resistances = np.maximum(
            damping * abs(equation.vector_weight) * widths - equation.magnetic_weights / 2, 0
        )

    def row_lengths(self) -> Array:
        return 1 + self._cells_of @ (np.diff(self._space.first) - 1)

    def cells_of(self, unknowns: Array) -> Array:
        return np.unique(self._cells_of[unknowns].indices)

    def parts(self, unknowns: Array) -> Iterator[sparse.csr_array]:
        """The matrices between these unknowns that add up to its part."""
        if not len(cells := self.cells_of(unknowns)):
            return
        cells = cells[np.argsort(self._places[0, cells], kind="stable")]
        alike = [cells[members] for _, members in groups(self._space.element_of[cells])]
        blocks = [self._blocks(cells) for cells in alike]
        for factor, joins in self._kinds:
            maps = (joins[self._space.local_functions(cells).ravel()][:, unknowns] for cells in alike)
            matrix = _assembled(zip(maps, blocks, strict=True))
            yield matrix if factor == 1 else factor * matrix

    def _blocks(self, cells: Array) -> Array:
        """The damped blocks of cells of one element, which are in the order of their records."""
        found = []
        for (index,), members in groups(self._places[0, cells]):
            record, places = self._records[index], self._places[1, cells[members]]
            resistances = self._resistances[cells[members], None, None].astype(record.grams.dtype)
            found.append(self._weight * record.blocks[places] + resistances * record.grams[places])
        return np.concatenate(found)


def assemble_local(space: Space, blocks: Iterable[tuple[Array, Array]]) -> sparse.csr_array:
    """The matrix of unknowns, from pieces of (cells of one element, a block for each)."""
    return _assembled((space.to_local[space.local_functions(cells).ravel()], values) for cells, values in blocks)


def _assembled(blocks: Iterable[tuple[sparse.csr_array, Array]]) -> sparse.csr_array:
    """Σ Jᵀ B J, over maps J from the unknowns to some cells' functions, and the blocks B of those cells."""
    pieces = []
    for joins, values in blocks:
        count = np.arange(len(values) + 1, dtype=np.int32)
        pieces.append((joins, sparse.bsr_array((values, count[:-1], count)).tocsr() @ joins))
    joins, products = (
        pieces[0] if len(pieces) == 1 else (sparse.vstack(each, "csr") for each in zip(*pieces, strict=True))
    )
    return joins.T.tocsr() @ products
