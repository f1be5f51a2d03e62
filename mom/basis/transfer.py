"""The same current in other functions: those of its mirror image, or those of higher orders."""

import functools

import numpy as np
from scipy import sparse

from mom.basis.element import Element
from mom.basis.space import Space
from mom.basis.traces import Traces
from mom.mesh.mirrors import reference_map
from mom.quadrature.gauss import cell_rule
from mom.runtime.arrays import Array, groups


@functools.cache
def element_transfer(element: Element, other: Element, corners: tuple[int, ...]) -> Array:
    """The matrix from one element's coefficients to another's, when its corners land on these `corners`."""
    # As many points along u as along v, since a reflection may swap the two.
    (u, v, _), (origin, axes) = cell_rule(other.sides, 2 * max(other.orders) + 1), reference_map(np.array(corners))
    ours, theirs = element.values(u, v), other.values(*(origin + np.c_[u, v] @ axes).T)
    ours[:2] = np.tensordot(axes.T, ours[:2], 1)
    matrix = np.linalg.lstsq(np.hstack(list(theirs)).T, np.hstack(list(ours)).T)[0]
    return np.where(abs(matrix - matrix.round()) < 1e-10, matrix.round(), matrix)


def local_transfer(space: Space, other: Space, targets: Array, blocks: list[tuple[Array, Array]]) -> sparse.csr_array:
    """The matrix from one space's local functions to another's. Each cell goes to its cell in `targets`, and `blocks`
    pairs cells with their `element_transfer`."""
    entries = []
    for cells, matrix in blocks:
        rows, columns = np.nonzero(matrix)
        values = np.tile(matrix[rows, columns], len(cells))
        entries.append((values, other.first[targets[cells], None] + rows, space.first[cells, None] + columns))
    values, rows, columns = (np.concatenate(column, axis=None) for column in zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), (len(other.links), len(space.links)))


def to_higher_orders(space: Space | Traces, finer: Space | Traces) -> sparse.csc_array:
    """The matrix from a space's unknowns to those of the same mesh with orders that are nowhere lower."""
    ours, theirs = space.local, finer.local
    blocks = [
        (cells, element_transfer(ours.elements[own], theirs.elements[other], tuple(range(ours.elements[own].sides))))
        for (own, other), cells in groups(ours.element_of, theirs.element_of)
    ]
    local = local_transfer(ours, theirs, np.arange(len(ours.element_of)), blocks)
    return (finer.from_local() @ space.in_layers(local) @ space.to_local).tocsc()
