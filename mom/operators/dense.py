"""Assemble the whole matrix in memory."""

from typing import Any

import numpy as np
from scipy import sparse

from mom.basis.symmetry import CellImages
from mom.mesh.mirrors import no_mirrors
from mom.operators import flat_rwg
from mom.operators.near import NearRecord, add_near_blocks, find_near
from mom.operators.scatter import DenseTarget
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups
from mom.runtime.jit import kernel
from mom.runtime.progress import Advance, share
from mom.singular.method import Request
from mom.singular.product import product_blocks
from mom.singular.proximity import Pairs

_ENTRIES_AT_A_TIME = 300_000
_TILE = 64
_PAGE_BYTES = 4096


def dense_matrix(request: Request, advance: Advance) -> tuple[Array, NearRecord]:
    space, target = request.space, DenseTarget(request.space, request.dtype)
    images = CellImages(space, no_mirrors(len(space.cell_order)))
    pairs, linked = _find_near_and_fetch_pages(request, images, target.matrix)
    _add_far_blocks(request, linked, target, share(advance, 0.6))
    if request.equation.symmetric:
        parallel.run(lambda row: _add_transpose(target.matrix, row), range(0, space.unknowns, _TILE))
    return target.matrix, add_near_blocks(request, images, pairs, target, share(advance, 0.4))


def _find_near_and_fetch_pages(request: Request, images: CellImages, matrix: Array) -> tuple[Pairs, sparse.csr_array]:
    """Find the near pairs, while threads that would idle as kernels load fetch the matrix's slow fresh pages."""

    def work(rows: slice | None) -> Any:
        if rows is None:
            return find_near(request, images)
        return matrix[rows, :: _PAGE_BYTES // matrix.itemsize].fill(0)

    return parallel.run(work, [None, *parallel.slices(len(matrix), 256)])[0]


def _add_far_blocks(request: Request, near: sparse.csr_array, target: DenseTarget, advance: Advance) -> None:
    """Add the blocks of all pairs of cells that are not `near`. A symmetric matrix gets each in one direction only."""
    space, equation, dtype, extras = request.space, request.equation, request.dtype, request.extras
    order, symmetric = space.cell_order.astype(np.int32), equation.symmetric
    kinds = [(key, order[members]) for key, members in groups(space.element_of[order], extras[order])]
    rank = np.argsort(np.concatenate([cells for _, cells in kinds]))

    flat = {
        kind: flat_rwg.flat_cells(request, cells, key[1])
        for kind, (key, cells) in enumerate(kinds)
        if flat_rwg.suits(request, *key)
    }

    def fill(task: tuple[int, Array]) -> None:
        kind, cells = task
        if kind in flat:
            flat_rwg.add_later_pairs(request, flat[kind], near, cells, target.matrix)
        for (element, extra), candidates in kinds[kind * symmetric + (kind in flat) :]:
            later = candidates[np.searchsorted(rank[candidates], rank[cells[0]]) * symmetric :]
            tests, sources = _far_pairs(near.indptr, near.indices, rank, symmetric, cells, later)
            entries = space.elements[kinds[kind][0][0]].size * space.elements[element].size
            for part in parallel.slices(len(tests), max(16, _ENTRIES_AT_A_TIME // entries // 16 * 16)):
                rules = kinds[kind][0][1], extra
                blocks = product_blocks(space, equation, tests[part], sources[part], rules, dtype)
                target.add_unlocked(tests[part], sources[part], blocks)

    # Cells of one colour share no unknowns, so their rows need no lock.
    colours = _colour(space.mesh.edges.of_cells, len(space.mesh.edges.valence))
    for colour in range(colours.max() + 1):
        tasks = []
        for kind, ((element, _), cells) in enumerate(kinds):
            cells = cells[colours[cells] == colour]
            size = 2 * _ENTRIES_AT_A_TIME / (space.elements[element].size * len(space.links))
            tasks += [(kind, cells[part]) for part in parallel.slices(len(cells), size * (3 if kind in flat else 1))]
        parallel.run(fill, tasks, share(advance, np.mean(colours == colour)))


@kernel
def _colour(edges_of_cells: Array, edges: int) -> Array:
    """Colour the cells so that no two of one colour share an edge. Each round takes all the cells that it can."""
    colours, taken_in = np.full(len(edges_of_cells), -1), np.full(edges + 1, -1)
    colour, left = 0, len(colours)
    while left:
        for cell in range(len(colours)):
            free = colours[cell] < 0
            for edge in edges_of_cells[cell]:
                free &= edge < 0 or taken_in[edge] != colour
            if free:
                for edge in edges_of_cells[cell]:
                    taken_in[edge] = colour
                colours[cell], left = colour, left - 1
        colour += 1
    return colours


@kernel
def _far_pairs(
    starts: Array, near: Array, rank: Array, ascending: bool, cells: Array, candidates: Array
) -> tuple[Array, Array]:
    tests, sources = np.empty(len(cells) * len(candidates), np.int32), np.empty(len(cells) * len(candidates), np.int32)
    near_to, count = np.full(len(rank), -1), 0
    for test in cells:
        for place in range(starts[test], starts[test + 1]):
            near_to[near[place]] = test
        for source in candidates:
            tests[count], sources[count] = test, source
            count += (near_to[source] != test) & (rank[source] > rank[test] or not ascending)
    return tests[:count], sources[:count]


@kernel
def _add_transpose(matrix: Array, first: int) -> None:
    """Add its transpose to the matrix, in one row of tiles from the diagonal rightwards and in their mirror images."""
    size, mirror = len(matrix), np.empty((_TILE, _TILE + 8), matrix.dtype)
    height = min(_TILE, size - first)
    # Through a copy, since the rows of a column can all fall in one set of the cache.
    for tile in range(first, size, _TILE):
        width = min(_TILE, size - tile)
        for j in range(width):
            row = matrix[tile + j, first:]
            for i in range(height):
                mirror[j, i] = row[i]
        for i in range(height):
            row = matrix[first + i, tile:]
            for j in range(width):
                row[j] = mirror[j, i] = row[j] + mirror[j, i]
        for j in range(width):
            row = matrix[tile + j, first:]
            for i in range(height):
                row[i] = mirror[j, i]
