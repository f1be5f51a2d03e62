"""The sparse LU factors of the matrix of the cells' self blocks.

Cut off by pairs of cells, the scalar potential keeps its exact null space, so the factors scale loops and charges
rightly on cells of any electrical size, shape and order.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.kernels.equation import Equation
from mom.linalg.sparse_inverse import SparseInverse
from mom.operators.regions import RegionOperator
from mom.runtime.arrays import Array

_LOCAL_MAGNETIC_WEIGHT = 0.25  # with this much of the MFIE the inverse decays so fast that small pieces will do
_LOCAL_PIECES, _WIDE_PIECES = (24_000, 14), (130_000, 40)  # their unknowns, and the rings of cells around them
_PIECE_ENTRIES = 8e6  # of the matrix. SuperLU's workspace overflows at 72 million in its factors
_DAMPING, _FLAT_DAMPING = 0.11, 0.04


def self_block_inverse(
    operators: list[RegionOperator],
    weights: list[float],
    local: sparse.csr_array | None,
    members: Array | None = None,
    own: Array | None = None,
) -> SparseInverse:
    """The inverse of the weighted sum of the regions' self blocks and the `local` terms.

    It maps vectors over the unknowns `members` to vectors over `own`, which are among them. Both ascend; None is all.
    """
    first, *others = map(_self_block_matrix, operators, weights)
    matrix, equation = sum(others if local is None else [*others, local], first), operators[0].request.equation
    if members is not None:
        matrix, own = matrix[members][:, members], None if own is None else np.searchsorted(members, own)
    largest, rings = _LOCAL_PIECES if _decays(equation) else _WIDE_PIECES
    largest = min(largest, int(_PIECE_ENTRIES * max(matrix.shape[0], 1) / max(matrix.nnz, 1)))
    own = np.arange(matrix.shape[0]) if own is None else own
    return SparseInverse(matrix.astype(first.dtype, copy=False), largest, rings, own)


def overlap_rings(equation: Equation, order: int) -> int:
    """The rings of cells that a piece wants around it."""
    return (_LOCAL_PIECES if _decays(equation) else _WIDE_PIECES)[1]


def _decays(equation: Equation) -> bool:
    return bool(equation.magnetic_weights.min() >= _LOCAL_MAGNETIC_WEIGHT * abs(equation.vector_weight / equation.k))


def _self_block_matrix(operator: RegionOperator, weight: float) -> sparse.csr_array:
    space, equation = operator.region.space, operator.region.equation
    if not operator.record.self_blocks:
        return operator.of_currents(sparse.csr_array((space.unknowns, space.unknowns), dtype=operator.request.dtype))
    # The self blocks alone carry surface waves that never radiate; a resistance stands in for the loss. On a flat
    # sheet, true waves graze along it with little loss too.
    damping = np.interp(operator.samples.flatness(), [0.6, 1], [_DAMPING, _FLAT_DAMPING])
    orders = np.array([max(element.orders) for element in space.elements])[space.element_of]
    widths = np.sqrt(space.measures.areas * (5 - space.mesh.sides) / orders)
    resistances = np.maximum(damping * abs(equation.vector_weight) * widths - equation.magnetic_weights / 2, 0)[
        :, None, None
    ]
    blocks = (
        (own.cells, weight * own.blocks + resistances[own.cells].astype(own.grams.dtype) * own.grams)
        for own in operator.record.self_blocks
    )
    return operator.of_currents(assemble_local(space, blocks))


def assemble_local(space: Space, blocks: Iterable[tuple[Array, Array]]) -> sparse.csr_array:
    """The matrix of unknowns, from pieces of (cells of one element, a block for each)."""
    pieces = []
    for cells, values in blocks:
        joins = space.to_local[space.local_functions(cells).ravel()]
        count = np.arange(len(cells) + 1, dtype=np.int32)
        pieces.append((joins, sparse.bsr_array((values, count[:-1], count)).tocsr() @ joins))
    joins, products = (sparse.vstack(column, format="csr") for column in zip(*pieces, strict=True))
    return joins.T.tocsr() @ products
