"""Far pairs of flat triangles at order 1 in the EFIE, the commonest dense matrix.

Such a function is r − v on its cell, for a corner v. So a block follows from four moments of G, and whole rows of
blocks are made with a source cell in each SIMD lane.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom.basis.element import CORNERS, Element
from mom.kernels.equation import ELECTRIC, Integrand
from mom.kernels.integrand import green
from mom.mesh.maps import frames
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import Lanes, aligned_zeros, lane_count, load, padded, scratch, spread, store, times_j
from mom.runtime.triples import Triple, add_scaled, dot, load_vector, minus, spread_vector
from mom.singular.method import Request

_RWG, _POINTS = Element(3, 1, 1), 3
_FIRST_POINT, _FIRST_CORNER = 0, 3  # rows of `FlatCells.places`


class FlatCells(NamedTuple):
    position: Array  # (all cells,) among the flat ones, or their padded number for any other
    centres: Array  # (xyz, cells), in double precision
    places: Array  # (6, xyz, padded cells) the points and each function's corner, from the centre
    first: Array
    links: Array
    entries: Array  # (unknowns, 2) where each one's two local functions are in a row of blocks
    signs: Array  # (unknowns, 2)
    first_column: Array  # (cells,) the lowest unknown on this cell or a later one


def suits(request: Request, element: int, extra: int) -> bool:
    space = request.space
    plain = space.elements[element] == _RWG and len(_RWG.rule(extra).u) == _POINTS
    return plain and space.mesh.maps.shape[1] == 2 and request.equation.symmetric and not request.equation.has_curl


def flat_cells(request: Request, cells: Array, extra: int) -> FlatCells:
    space, real, size = request.space, np.finfo(request.dtype).dtype, padded(len(cells))
    (u, v, _), corners = _RWG.rule(extra), CORNERS[3][(_RWG.functions.side + 2) % 3].T
    points = frames(space.mesh.maps[cells], np.r_[u, corners[0]], np.r_[v, corners[1]]).points
    centres = space.measures.centres[cells, None]
    places = aligned_zeros((6, 3, size), real)
    places[..., : len(cells)] = (points - centres).transpose(1, 2, 0)

    position = np.full(len(space.cell_order), size, np.int32)
    position[cells] = np.arange(len(cells))
    by_unknown = space.to_local[space.local_functions(cells).ravel()].tocsc()
    unknown = np.repeat(np.arange(space.unknowns), np.diff(by_unknown.indptr))
    slot, (cell, function) = np.arange(len(unknown)) - by_unknown.indptr[unknown], np.divmod(by_unknown.indices, 3)
    entries, signs = np.zeros((space.unknowns, 2), np.uint32), np.zeros((space.unknowns, 2), real)
    entries[unknown, slot], signs[unknown, slot] = 2 * size * function + cell, by_unknown.data
    lowest = np.full(len(cells), space.unknowns)
    np.minimum.at(lowest, cell, unknown)
    first_column = np.minimum.accumulate(lowest[::-1])[::-1].copy()
    return FlatCells(position, centres[:, 0].T.copy(), places, space.first, space.links, entries, signs, first_column)


def add_later_pairs(request: Request, flat: FlatCells, near: sparse.csr_array, tests: Array, matrix: Array) -> None:
    """Add the blocks of each of `tests`, which must ascend, with the later flat cells that are not `near` it."""
    equation, weight = request.equation, 1 / (4 * math.pi) / (2 * _POINTS) ** 2
    integrand = Integrand(equation.k, equation.vector_weight * weight, 4 * equation.scalar_weight * weight, ELECTRIC)
    _add_rows(flat, integrand, near.indptr, near.indices, tests, matrix.view(flat.places.dtype))


@inline
def _store_blocks(
    places: Array, integrand: Integrand, test: int, start: int, apart: Triple, wanted: Lanes, blocks: Array
) -> None:
    zero = complex(spread(places, 0.0), 0.0)
    floor = 1.0 - wanted  # keeps the unwanted pairs finite
    plain, both, by_test, by_source = zero, zero, (zero, zero, zero), (zero, zero, zero)
    for i in range(_POINTS):
        x, values, moment = spread_vector(places, _FIRST_POINT + i, test), zero, (zero, zero, zero)
        for j in range(_POINTS):
            y = load_vector(places, _FIRST_POINT + j, start)
            value = green(integrand.k, minus(apart, minus(y, x)), floor)[0]
            values, moment = values + value, add_scaled(moment, value, y)
        plain, both, by_test = plain + values, both + dot(x, moment), add_scaled(by_test, values, x)
        by_source = by_source[0] + moment[0], by_source[1] + moment[1], by_source[2] + moment[2]
    for m in range(3):
        own = spread_vector(places, _FIRST_CORNER + m, test)
        shared, lever = both - dot(own, by_source), add_scaled(by_test, -1.0 * plain, own)
        for n in range(3):
            currents = shared - dot(load_vector(places, _FIRST_CORNER + n, start), lever)
            entry = currents * integrand.vector_weight + plain * integrand.scalar_weight
            store(blocks, (m, n, start), times_j(entry) * wanted)


@fast_kernel
def _add_rows(flat: FlatCells, integrand: Integrand, starts: Array, near: Array, tests: Array, matrix: Array) -> None:
    """Add the test cells' rows of blocks to `matrix`, which has real and imaginary parts side by side."""
    position, centres, places, entries, signs = flat.position, flat.centres, flat.places, flat.entries, flat.signs
    size, lanes = places.shape[2], lane_count(places)
    blocks, wanted = scratch((3, 3, 2, size), places.dtype), scratch((size + 1,), places.dtype)
    apart = scratch((1, 3, size), places.dtype)
    imaginary, done, zero = np.uint32(size), 0, complex(spread(places, 0.0), 0.0)
    for cell in tests:
        test = position[cell]
        for source in range(centres.shape[1]):
            wanted[source] = source > test
        for axis in range(3):
            own = centres[axis, test]
            for source in range(centres.shape[1]):
                apart[0, axis, source] = own - centres[axis, source]
        for entry in range(starts[cell], starts[cell + 1]):
            wanted[position[near[entry]]] = 0
        begin = test // lanes * lanes
        for start in range(done, begin, lanes):
            for block in range(9):
                store(blocks, (block // 3, block % 3, start), zero)
        for start in range(begin, size, lanes):
            _store_blocks(places, integrand, test, start, load_vector(apart, 0, start), load(wanted, (start,)), blocks)
        done = begin
        for m in range(3):
            values = blocks[m].reshape(-1)
            for slot in range(2):
                link = flat.links[flat.first[cell] + m, slot]
                if link:
                    row, sign = matrix[abs(link) - 1], places.dtype.type(np.sign(link))
                    for column in range(np.uint64(flat.first_column[test]), np.uint64(len(entries))):
                        a, b = entries[column, 0], entries[column, 1]
                        of_a, of_b = sign * signs[column, 0], sign * signs[column, 1]
                        place = column + column
                        row[place] += of_a * values[a] + of_b * values[b]
                        row[place + np.uint64(1)] += of_a * values[a + imaginary] + of_b * values[b + imaginary]
