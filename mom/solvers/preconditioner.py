"""The sparse LU factors of the matrix of the cells' self blocks.

Cut off by pairs of cells, the scalar potential keeps its exact null space, so the factors scale loops and charges
rightly on cells of any electrical size, shape and order.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mom import parallel
from mom.arrays import Array
from mom.basis.space import Space
from mom.operators.near import SelfBlocks
from mom.singular.method import Request

_LOCAL_UNKNOWNS = 4000
_LOCAL_MAGNETIC_WEIGHT = 0.25  # with this much of the MFIE the inverse decays so fast that blocks of it will do
_DAMPING = 0.11


def self_block_inverse(request: Request, parts: list[list[SelfBlocks]], size: float) -> "SparseInverse":
    """`parts` has one list, or two for the vector and scalar potentials, which are then scaled as the projectors do."""
    space, (k, vector, _, magnetic) = request.space, request.equation
    scale = min(1.0, k * size)
    weights = [1.0] if len(parts) == 1 else [1 / scale, scale]
    # The self blocks alone carry surface waves that never radiate; a resistance stands in for the loss.
    orders = np.array([max(element[1:]) for element in space.elements])[space.element_of]
    widths = np.sqrt(space.measures.areas * (5 - space.mesh.sides) / orders)
    resistances = np.maximum(_DAMPING * vector * widths / len(parts) - magnetic / 2, 0)[:, None, None]
    blocks = (
        (own.cells, weight * own.blocks + resistances[own.cells].astype(own.grams.dtype) * own.grams)
        for weight, part in zip(weights, parts, strict=True)
        for own in part
    )
    local = magnetic.min() >= _LOCAL_MAGNETIC_WEIGHT * vector / k
    return SparseInverse(assemble_local(space, blocks), _LOCAL_UNKNOWNS if local else space.unknowns)


def assemble_local(space: Space, blocks: Iterable[tuple[Array, Array]]) -> sparse.csr_array:
    """The matrix of unknowns, from pieces of (cells of one element, a block for each)."""
    pieces = []
    for cells, values in blocks:
        joins = space.to_local[space.local_functions(cells).ravel()]
        count = np.arange(len(cells) + 1, dtype=np.int32)
        pieces.append((joins, sparse.bsr_array((values, count[:-1], count)).tocsr() @ joins))
    joins, products = (sparse.vstack(column, format="csr") for column in zip(*pieces, strict=True))
    return joins.T.tocsr() @ products


class SparseInverse:
    """Of the diagonal blocks of at most `largest` unknowns."""

    def __init__(self, matrix: sparse.csr_array, largest: int) -> None:
        size = matrix.shape[0]
        self._parts = parallel.slices(size, np.ceil(size / np.ceil(size / largest)))
        # The pattern is symmetric and the diagonal strong, so pivots stay on it unless they are tiny.
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3, "options": {"SymmetricMode": True}}
        self._factors = parallel.run(lambda part: splu(matrix[part, part].tocsc(), **options), self._parts)

    def __call__(self, vectors: Array) -> Array:
        out = np.empty_like(vectors)

        def solve(index: int) -> None:
            out[:, self._parts[index]] = self._factors[index].solve(vectors[:, self._parts[index]].T).T

        parallel.run(solve, range(len(self._parts)))
        return out
