"""The sparse target, against sums of the same blocks by SciPy."""

import dataclasses

import numpy as np
import pytest
from scipy import sparse

from mom.basis.space import build_space
from mom.mesh.measures import measure
from mom.mesh.repair.build import build_mesh
from mom.operators.scatter import SparseTarget
from mom.runtime.arrays import groups, starts_of
from support.bodies import lopsided

DTYPE = np.dtype(np.complex64)


def space_of(highest, random):
    mesh = build_mesh(*lopsided())
    return build_space(mesh, measure(mesh), random.integers(1, highest + 1, len(mesh.cells)).repeat(2).reshape(-1, 2))


def without_cells(space, kept):
    """The same unknowns, but only the `kept` cells have functions."""
    sizes = np.diff(space.first)
    return dataclasses.replace(space, first=starts_of(sizes * kept), links=space.links[np.repeat(kept, sizes)])


@pytest.mark.parametrize(("highest", "row_share", "cell_share"), [(1, 1, 1), (4, 1, 1), (4, 0.5, 0.7), (2, 0, 1)])
def test_a_sparse_target_keeps_what_falls_on_its_rows_and_linked_cells(highest, row_share, cell_share):
    random = np.random.default_rng(0)
    space = space_of(highest, random)
    kept, rows = random.random(len(space.cell_order)) < cell_share, random.random(space.unknowns) < row_share
    space, both = without_cells(space, kept), np.outer(kept, kept)
    linked = sparse.csr_array(both & (random.random(both.shape) < 0.05))
    target = SparseTarget(space, linked, DTYPE, None if rows.all() else rows)
    tests, sources = np.nonzero(linked.toarray() | (both & (random.random(both.shape) < 0.1)))
    local = np.zeros((len(space.links),) * 2, complex)
    for _, pairs in groups(space.element_of[tests], space.element_of[sources]):
        at = space.local_functions(tests[pairs])[:, :, None], space.local_functions(sources[pairs])[:, None]
        local[at] = random.normal(size=(*local[at].shape, 2)) @ [1, 1j]
        target.add(tests[pairs], sources[pairs], local[at].astype(DTYPE))
    room = (space.incidence.T @ linked @ space.incidence).toarray() & rows[:, None]
    whole = space.to_local.T @ local @ space.to_local * room
    assert len(target.values) == room.sum()
    for count in (1, 19):
        vectors = (random.normal(size=(count, space.unknowns, 2)) @ [1, 1j]).astype(DTYPE)
        target.add_products(vectors, out := vectors.copy())
        assert abs(out - vectors - vectors @ whole.T).max() < 1e-3
    some, others = random.permutation(space.unknowns)[:50], random.permutation(space.unknowns)[:70]
    for transposed, expected in ((False, whole), (True, whole.T)):
        target.add_to_block(some, others, transposed, block := np.zeros((50, 70), DTYPE))
        assert abs(block - expected[np.ix_(some, others)]).max() < 1e-5


@pytest.mark.parametrize("count", [1, 5])
def test_a_sparse_target_may_have_no_unknowns(count):
    space = space_of(1, np.random.default_rng(0))
    cells = len(space.cell_order)
    space = dataclasses.replace(without_cells(space, np.zeros(cells, bool)), unknowns=0)
    target = SparseTarget(space, sparse.csr_array((cells, cells), dtype=bool), DTYPE, np.zeros(0, bool))
    target.add_products(np.zeros((count, 0), DTYPE), np.zeros((count, 0), DTYPE))
    assert len(target.values) == 0
