"""Which pairs of cells are too near each other for their own Gauss rules, and how they touch."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mom.basis.space import Space
from mom.mesh.measures import Measures
from mom.quadrature.touching import EDGE, SELF, VERTEX
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.jit import helper, inline, kernel
from mom.runtime.memo import active_memo, digest_of
from mom.singular.clearance import clearance, shared_corners

APART = 0
TANGLED = 4  # cells that share corners, but not just one corner or one side

_LEAF_CELLS = 8
_WIDENING = 1.25  # of the clearances that a sweep searches for
_ROUGH_ENOUGH = 2.0  # a clearance above this is judged from the cells' bounding balls alone


class Pairs(NamedTuple):
    tests: Array
    sources: Array
    contact: Array  # APART, VERTEX, EDGE, SELF or TANGLED
    clearances: Array  # (pairs, 2) of the test cell and of the source cell: see `mom.singular.clearance`

    def take(self, chosen: Array | slice) -> "Pairs":
        if isinstance(chosen, slice):
            return Pairs(*(column[chosen] for column in self))
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Pairs(*(column.take(rows, axis=0) for column in self))

    def transposed(self) -> "Pairs":
        return Pairs(self.sources, self.tests, self.contact, self.clearances[:, ::-1])


def joined(pieces: Iterable[Pairs]) -> Pairs:
    return Pairs(*(np.concatenate(columns) for columns in zip(*pieces, strict=True)))


def _blank(count: int) -> Pairs:
    tests, sources = np.empty((2, count), np.int32)
    return Pairs(tests, sources, np.empty(count, np.uint8), np.empty((count, 2), np.float32))


def near_pairs(space: Space, needed: Array, wanted: Array | None = None) -> Pairs:
    """List once each pair of cells that touch, or in which a cell has less than its `needed` clearance.

    The pairs are grouped by test cell along `space.cell_order`, and a source never comes before its test cell. With a
    mask of `wanted` cells, those come first, and the others are paired only with them and with themselves.
    """
    order = space.cell_order
    searched, others = (order, order[:0]) if wanted is None else (order[wanted[order]], order[~wanted[order]])
    if (memo := active_memo()) is None:
        return _search_all(space, needed, searched, others)
    # Within a sweep, one search for the widest clearances so far serves every frequency that needs no wider ones.
    key = near_pairs, space.shape_digest, digest_of((searched, others))
    widest, pairs = memo.get(key) or (np.zeros(len(needed)), None)
    if pairs is None or (needed > widest).any():
        widest = np.maximum(widest, _WIDENING * needed)
        memo.put(key, (widest, pairs := _search_all(space, widest, searched, others)))
    of_test, of_source = pairs.clearances.T
    return pairs.take((of_test < needed[pairs.tests]) | (of_source < needed[pairs.sources]) | (pairs.contact != APART))


def _search_all(space: Space, needed: Array, searched: Array, others: Array) -> Pairs:
    mesh, measures, order = space.mesh, space.measures, np.r_[searched, others]
    corners, bounds = mesh.cells.astype(np.int64, copy=False), _hierarchy(measures, needed, order)

    def search(part: slice) -> Pairs:
        room = 64 * (part.stop - part.start)
        while True:
            found = _blank(room)
            count = _search(mesh.vertices, corners, measures, needed, order, bounds, part.start, part.stop, found)
            if count <= room:
                return Pairs(*(column[:count].copy() for column in found))
            room = count

    selves = classify(space, others, others) if len(others) else _blank(0)
    return joined([*parallel.run(search, parallel.slices(len(searched), 1024)), selves])


def classify(space: Space, tests: Array, sources: Array) -> Pairs:
    """Find the contact and clearances of the given pairs."""
    pairs = _blank(len(tests))
    pairs.tests[:], pairs.sources[:] = tests, sources
    _classify_all(space.mesh.vertices, space.mesh.cells.astype(np.int64, copy=False), space.measures, pairs)
    return pairs


def _hierarchy(measures: Measures, needed: Array, order: Array) -> Array:
    """Build a binary heap over the ordered cells. A node holds maxima of −centre, centre, radius, needed · radius."""
    leaves = 2 ** math.ceil(math.log2(max(1, len(order) / _LEAF_CELLS)))
    cells = np.full((leaves * _LEAF_CELLS, 8), -np.inf)
    radii = measures.radii + measures.bulges
    centres = measures.centres[order]
    cells[: len(order)] = np.c_[-centres, centres, radii[order], (needed * radii)[order]]
    levels = [cells.reshape(leaves, _LEAF_CELLS, 8).max(axis=1)]
    while len(levels[-1]) > 1:
        levels.append(np.maximum(levels[-1][::2], levels[-1][1::2]))
    return np.concatenate([levels[-1], *reversed(levels)])


@inline
def _rough_clearances(measures: Measures, test: int, source: int) -> tuple[float, float]:
    square = 0.0
    for axis in range(3):
        square += (measures.centres[test, axis] - measures.centres[source, axis]) ** 2
    distance, test_radius, source_radius = math.sqrt(square), measures.radii[test], measures.radii[source]
    return (distance - source_radius) / test_radius, (distance - test_radius) / source_radius


@helper
def _classify(vertices: Array, corners: Array, measures: Measures, test: int, source: int) -> tuple[int, float, float]:
    of_test, of_source = _rough_clearances(measures, test, source)
    if min(of_test, of_source) >= _ROUGH_ENOUGH:
        return APART, of_test, of_source
    shared = shared_corners(corners, test, source)
    contact = SELF if test == source else APART if shared == 0 else VERTEX if shared == 1 else TANGLED
    if shared == 2 and _share_side(corners, test, source) and _share_side(corners, source, test):
        contact = EDGE
    test_radius, source_radius = measures.radii[test], measures.radii[source]
    # Curved cells may bulge towards each other; where they touch, they at least start out together.
    bulge = (measures.bulges[test] + measures.bulges[source]) * (1.0 if contact == APART else 0.25)
    of_test = max(of_test, clearance(vertices, corners, test_radius, test, source) - bulge / test_radius, 1.0)
    of_source = max(of_source, clearance(vertices, corners, source_radius, source, test) - bulge / source_radius, 1.0)
    return contact, of_test, of_source


@inline
def _share_side(corners: Array, cell: int, other: int) -> bool:
    """Whether the two corners that `cell` shares with `other` are neighbours, not the ends of a diagonal."""
    first = second = False
    for corner in range(4):
        first |= corners[other, corner] == corners[cell, 0]
        second |= corners[other, corner] == corners[cell, 2]
    return corners[cell, 3] < 0 or first != second


@kernel
def _classify_all(vertices: Array, corners: Array, measures: Measures, pairs: Pairs) -> None:
    for pair in range(len(pairs.tests)):
        found = _classify(vertices, corners, measures, pairs.tests[pair], pairs.sources[pair])
        pairs.contact[pair], pairs.clearances[pair, 0], pairs.clearances[pair, 1] = found


@kernel
def _search(
    vertices: Array,
    corners: Array,
    measures: Measures,
    needed: Array,
    order: Array,
    bounds: Array,
    start: int,
    stop: int,
    found: Pairs,
) -> int:
    """Fill `found` as far as it has room, and return how many near pairs there are."""
    leaves, count = len(bounds) // 2, 0
    stack = np.empty((64, 2), np.int64)
    for place in range(start, stop):
        test, depth = order[place], 1
        radius = measures.radii[test] + measures.bulges[test]
        stack[0, 0], stack[0, 1] = 1, leaves
        while depth:
            depth -= 1
            node, width = stack[depth, 0], stack[depth, 1]
            first = (node * width - leaves) * _LEAF_CELLS
            square = 0.0
            for axis in range(3):
                x = measures.centres[test, axis]
                square += max(-bounds[node, axis] - x, x - bounds[node, 3 + axis], 0.0) ** 2
            reach = max(needed[test] * radius + bounds[node, 6], bounds[node, 7] + radius)
            if first + width * _LEAF_CELLS <= place or first >= len(order) or square > reach * reach:
                continue
            if width > 1:
                for child in (1, 0):
                    stack[depth, 0], stack[depth, 1] = 2 * node + child, width // 2
                    depth += 1
                continue
            for other in range(max(first, place), min(first + _LEAF_CELLS, len(order))):
                source = order[other]
                of_test, of_source = _rough_clearances(measures, test, source)
                if of_test >= needed[test] and of_source >= needed[source]:
                    continue
                contact, of_test, of_source = _classify(vertices, corners, measures, test, source)
                if contact != APART or of_test < needed[test] or of_source < needed[source]:
                    if count < len(found.tests):
                        found.tests[count], found.sources[count], found.contact[count] = test, source, contact
                        found.clearances[count, 0], found.clearances[count, 1] = of_test, of_source
                    count += 1
    return count
