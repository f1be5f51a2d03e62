"""The accurate blocks of near pairs of cells, and the plain ones of any pairs."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom import parallel
from mom.arrays import Array, groups
from mom.operators.gram import gram_blocks
from mom.operators.scatter import Target
from mom.progress import Advance, share
from mom.quadrature.touching import SELF
from mom.singular.method import Request
from mom.singular.product import product_blocks
from mom.singular.proximity import Pairs
from mom.singular.selection import Batch, choose_methods

Subtracted = Callable[[Array, Array], Array]  # from test and source cells to blocks

_PAIRS_AT_A_TIME = 60_000
_ENTRIES_AT_A_TIME = 200_000


class SelfBlocks(NamedTuple):
    """Of cells of one element."""

    cells: Array
    blocks: Array
    grams: Array


class NearRecord(NamedTuple):
    integration: dict[str, int]  # pairs of cells by method
    self_blocks: list[SelfBlocks]


def add_near_blocks(
    request: Request, pairs: Pairs, target: Target, advance: Advance, subtracted: Subtracted | None = None
) -> NearRecord:
    """Each of `pairs` in both directions, with the MFIE's identity term."""
    space, equation = request.space, request.equation
    symmetric, record = equation.symmetric, NearRecord(Counter(), [])

    def plan(part: slice) -> list[Batch]:
        forward = pairs.take(part)
        backward = [] if symmetric else choose_methods(request, forward.take(forward.contact != SELF).transposed())
        return [*choose_methods(request, forward), *backward]

    def compute(batch: Batch) -> SelfBlocks | None:
        tests, sources, contact, _ = batch.pairs
        blocks, own = batch.blocks(request).astype(request.dtype, copy=False), None
        if contact[0] == SELF:
            grams = gram_blocks(space, tests, request.tolerance).astype(blocks.real.dtype)
            blocks += grams * (equation.magnetic[tests, None, None] / 2)
            own = SelfBlocks(tests, blocks, grams)
        add_blocks(target, tests, sources, blocks - subtracted(tests, sources) if subtracted else blocks, symmetric)
        return own

    parts = parallel.slices(len(pairs.tests), _PAIRS_AT_A_TIME)
    for wave in parallel.slices(len(parts), 4 * parallel.thread_count()):
        batches = [batch for planned in parallel.run(plan, parts[wave]) for batch in planned]
        batches.sort(key=lambda batch: -batch.cost)
        for batch in batches:
            record.integration[batch.method.name] += len(batch.pairs.tests)
        found = parallel.run(compute, batches, share(advance, (wave.stop - wave.start) / len(parts)))
        record.self_blocks.extend(own for own in found if own is not None)
    return NearRecord(dict(record.integration), record.self_blocks)


def add_blocks(target: Target, tests: Array, sources: Array, blocks: Array, mirrored: bool) -> None:
    """With `mirrored`, the transposed blocks of the reversed pairs too, unless these are self pairs."""
    target.add(tests, sources, blocks)
    if mirrored and tests[0] != sources[0]:
        target.add(sources, tests, blocks.transpose(0, 2, 1))


def plain_blocks(
    request: Request, tests: Array, sources: Array, floors: Array | None = None, dyadic: bool = False
) -> Array:
    """By the cells' own rules, for pairs of the same elements."""
    space, equation, _, dtype, extras = request
    kinds = groups(extras[tests], extras[sources])
    if len(kinds) == 1:
        return product_blocks(space, equation, tests, sources, kinds[0][0], dtype, floors, dyadic)
    test, source = (space.elements[space.element_of[cells[0]]] for cells in (tests, sources))
    blocks = np.empty((len(tests), test.size, source.size), dtype)
    for rules, members in kinds:
        blocks[members] = product_blocks(
            space, equation, tests[members], sources[members], rules, dtype, floors, dyadic
        )
    return blocks


def alike_pairs(request: Request, tests: Array, sources: Array) -> Iterator[tuple[Array, Array]]:
    """The pairs in batches of the same elements."""
    space = request.space
    for (test, source), members in groups(space.element_of[tests], space.element_of[sources]):
        size = max(16, _ENTRIES_AT_A_TIME // (space.elements[test].size * space.elements[source].size) // 16 * 16)
        for part in parallel.slices(len(members), size):
            yield tests[members[part]], sources[members[part]]


def linked_cells(pairs: Pairs, cells: int) -> sparse.csr_array:
    """The symmetric pattern of the pairs."""
    half = sparse.csr_array((np.ones(len(pairs.tests), bool), (pairs.tests, pairs.sources)), (cells, cells))
    return half + half.T.tocsr()
