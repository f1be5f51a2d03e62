"""The accurate blocks of near pairs of cells, and the plain ones of any pairs."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.basis.symmetry import CellImages
from mom.operators.bands import interpolating_methods
from mom.operators.gram import gram_blocks
from mom.operators.mirrored import distinct_pairs, with_images
from mom.operators.portion import Portion
from mom.operators.scatter import Target
from mom.quadrature.touching import SELF
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups
from mom.runtime.progress import Advance, share
from mom.runtime.simd import at_precision
from mom.singular.degrees import needed_clearances
from mom.singular.method import Request
from mom.singular.placement import are_coplanar
from mom.singular.product import product_blocks
from mom.singular.proximity import Pairs, near_pairs
from mom.singular.selection import METHODS, Batch, choose_both_ways

Subtracted = Callable[[Array, Array], Array]  # from test and source cells to blocks

_PAIRS_AT_A_TIME = 60_000
_TASK_NANOSECONDS, _TASK_ENTRIES = 2e8, 600_000
_ENTRIES_AT_A_TIME = 200_000


class SelfBlocks(NamedTuple):
    """The blocks of cells of one element with themselves, and their Gram matrices."""

    cells: Array
    blocks: Array
    grams: Array

    def diagonals(self) -> Array:
        return np.einsum("cii->ci", self.blocks) if self.blocks.ndim == 3 else self.blocks

    def used_up(self) -> "SelfBlocks":
        """The same with only the diagonals of its `blocks`, and no `grams`."""
        return SelfBlocks(self.cells, self.diagonals().copy(), np.empty(0))


class NearRecord(NamedTuple):
    integration: dict[str, int]  # pairs of cells by method
    self_blocks: list[SelfBlocks]


def find_near(
    request: Request, images: CellImages, dyadic: bool = False, portion: Portion | None = None
) -> tuple[Pairs, sparse.csr_array]:
    """List the near pairs of cells, one of each set of mirror images, and the symmetric pattern of them all."""
    space, k, count = request.space, request.equation.k if dyadic else None, images.cells.shape[1]
    needed = needed_clearances(space, request.extras, request.tolerance, k)
    pairs = distinct_pairs(images, near_pairs(space, needed, portion.row_cells if portion else None))
    if request.equation.tangential:
        pairs = _coupled(request, pairs)
    tests, sources = images.cells[:, pairs.tests].ravel(), images.cells[:, pairs.sources].ravel()
    half = sparse.csr_array((np.ones(len(tests), bool), (tests, sources)), (count, count))
    return pairs, half + half.T.tocsr()


def _coupled(request: Request, pairs: Pairs) -> Pairs:
    """Keep the pairs that K is wanted between. In one plane it vanishes, and so do its plain sums."""
    marked, mesh = request.equation.magnetic_weights != 0, request.space.mesh
    wanted = marked[pairs.tests] | marked[pairs.sources]
    for part in parallel.slices(len(wanted), _PAIRS_AT_A_TIME):
        wanted[part] &= ~are_coplanar(mesh, pairs.tests[part], pairs.sources[part])
    return pairs.take(wanted)


def add_near_blocks(
    request: Request,
    images: CellImages,
    pairs: Pairs,
    target: Target,
    advance: Advance,
    subtracted: Subtracted | None = None,
) -> NearRecord:
    """Integrate `pairs` and add them and their images to the target, both ways, with the MFIE's identity term."""
    space, equation = request.space, request.equation
    symmetric, record = equation.symmetric, NearRecord(Counter(), [])
    methods = *interpolating_methods(request, pairs), *METHODS

    def plan(part: slice) -> list[list[Batch]]:
        return list(_tasks(request, choose_both_ways(request, pairs.take(part), methods)))

    def compute(task: list[Batch]) -> list[SelfBlocks]:
        order = np.argsort(listed := np.concatenate([batch.pairs.tests for batch in task]), kind="stable")
        cells = listed[order], np.concatenate([batch.pairs.sources for batch in task])[order]
        blocks, own = np.concatenate([batch.blocks(request) for batch in task], dtype=request.dtype).take(order, 0), []
        for tests, sources, found in with_images(images, *cells, blocks, equation.tangential):
            if tests[0] == sources[0] and not equation.tangential:
                grams = gram_blocks(space, tests, request.tolerance).astype(found.real.dtype)
                found = found + grams * at_precision(equation.magnetic_weights[tests, None, None] / 2, grams.dtype)
                own.append(SelfBlocks(tests, found, grams))
            add_blocks(target, tests, sources, found - subtracted(tests, sources) if subtracted else found, symmetric)
        return own

    parts = parallel.slices(len(pairs.tests), _PAIRS_AT_A_TIME)
    for wave in parallel.slices(len(parts), 4 * parallel.thread_count()):
        tasks = [task for planned in parallel.run(plan, parts[wave]) for task in planned]
        tasks.sort(key=lambda task: -sum(batch.cost for batch in task))
        for batch in itertools.chain(*tasks):
            record.integration[batch.method.name] += len(batch.pairs.tests)
        found = parallel.run(compute, tasks, share(advance, (wave.stop - wave.start) / len(parts)))
        record.self_blocks.extend(itertools.chain(*found))
    return NearRecord(dict(record.integration), record.self_blocks)


def _tasks(request: Request, batches: Iterable[Batch]) -> Iterator[list[Batch]]:
    """Group batches of the same elements into tasks, since a cell's pairs are far cheaper to add all at once."""
    waiting: dict[tuple, tuple[list[Batch], float, int]] = {}
    for batch in batches:
        test, source = request.elements(batch.pairs)
        key = test, source, batch.pairs.contact[0] == SELF
        task, cost, entries = waiting.pop(key, ([], 0.0, 0))
        task, cost = [*task, batch], cost + batch.cost
        entries += len(batch.pairs.tests) * test.size * source.size
        if cost > _TASK_NANOSECONDS or entries > _TASK_ENTRIES:
            yield task
        else:
            waiting[key] = task, cost, entries
    yield from (task for task, _, _ in waiting.values())


def diagonal_of(space: Space, self_blocks: list[SelfBlocks]) -> Array:
    """Estimate the sizes of the matrix's diagonal entries from the cells' self blocks."""
    local = np.zeros(len(space.links))
    for own in self_blocks:
        local[space.local_functions(own.cells)] = abs(own.diagonals())
    return abs(space.to_local).T @ local


def add_blocks(target: Target, tests: Array, sources: Array, blocks: Array, symmetric: bool) -> None:
    """Add blocks to the target. If it is `symmetric`, add their transposes too, unless these are self pairs."""
    target.add(tests, sources, blocks)
    if symmetric and tests[0] != sources[0]:
        order = np.argsort(sources, kind="stable")
        target.add(sources[order], tests[order], blocks.take(order, 0).transpose(0, 2, 1))


def plain_blocks(
    request: Request, tests: Array, sources: Array, floors: Array | None = None, dyadic: bool = False
) -> Array:
    """Integrate pairs of the same elements by the cells' own rules, however near they are."""
    space, equation, dtype, extras = request.space, request.equation, request.dtype, request.extras
    kinds = groups(extras[tests], extras[sources])
    if len(kinds) == 1:
        return product_blocks(space, equation, tests, sources, kinds[0][0], dtype, floors, dyadic)
    test, source = (space.elements[space.element_of[cells[0]]] for cells in (tests, sources))
    blocks = np.empty((len(tests), test.size, source.size), dtype)
    for rules, alike in kinds:
        blocks[alike] = product_blocks(space, equation, tests[alike], sources[alike], rules, dtype, floors, dyadic)
    return blocks


def alike_pairs(request: Request, tests: Array, sources: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the pairs in batches of the same elements."""
    space = request.space
    for (test, source), members in groups(space.element_of[tests], space.element_of[sources]):
        size = max(16, _ENTRIES_AT_A_TIME // (space.elements[test].size * space.elements[source].size) // 16 * 16)
        for part in parallel.slices(len(members), size):
            yield tests[members[part]], sources[members[part]]
