"""The sparse terms of a body with materials: those of its sheets and impedances, and the power that it absorbs."""

import numpy as np
from scipy import sparse

from mom.basis.flows import LAYERS, NOBODY
from mom.basis.traces import Traces
from mom.constants import IMPEDANCE
from mom.operators.gram import gram_blocks, turned_gram
from mom.operators.regions import SparseTerms
from mom.physics.filling import Condition, Filling
from mom.runtime.arrays import Array, groups

_GRAM_TOLERANCE = 1e-10


def surface_terms(filling: Filling, traces: Traces, rows: Array | None) -> SparseTerms:
    """Make the terms from all cells, or from those on which the unknowns of these `rows` live."""
    wanted = np.ones(len(filling.conditions), bool)
    if rows is not None:
        functions = traces.to_local[:, rows].nonzero()[0] % traces.local.unknowns
        wanted = np.bincount(np.searchsorted(traces.local.first, functions, "right") - 1, minlength=len(wanted)) > 0
    flows, impedances, sheet = traces.flows, filling.impedances, filling.conditions == Condition.SHEET
    walled, passing = filling.conditions == Condition.IMPEDANCE, flows.heads[0] != NOBODY
    admittances = np.divide(1, impedances, out=np.zeros_like(impedances), where=sheet | walled)
    electric = impedances * [walled / 2 + (sheet & ~passing), (walled | sheet) / 2]
    weights = np.r_[electric, admittances * [(walled | sheet) / 2, walled / 2]] * (flows.tails != NOBODY)
    grams = _Grams(traces, np.flatnonzero((sheet | walled) & wanted))
    images = 1 if filling.materials.ground is None else 2  # as the regions count the body and its image
    local = grams.weighted(images * weights * np.array([1, 1, -1, -1])[:, None]) if weights.any() else None

    # What a surface absorbs within a lossy medium is part of the power that enters that medium.
    absorption = grams.weighted(weights.real * (~filling.lossy[flows.tails] | passing))
    for region in np.flatnonzero(filling.lossy):
        absorption += _inflow(filling, traces, int(region), wanted)
    return SparseTerms(local, IMPEDANCE**2 * absorption)


class _Grams:
    def __init__(self, traces: Traces, cells: Array) -> None:
        space, self._traces = traces.local, traces
        kinds = [cells[own] for _, own in groups(space.element_of[cells])]
        self._matrix = _block_diagonal(traces, [(own, gram_blocks(space, own, _GRAM_TOLERANCE)) for own in kinds])

    def weighted(self, weights: Array) -> sparse.csr_array:
        """The sum of ∫ f·f′ dS over the layers, with (layers, cells) weights. It is symmetric to the last digit."""
        traces, sizes = self._traces, np.diff(self._traces.local.first)
        grams = sparse.block_diag([sparse.diags_array(np.repeat(own, sizes)) @ self._matrix for own in weights], "csr")
        found = traces.to_local.T @ grams @ traces.to_local
        return ((found + found.T) / 2).tocsr()


def _inflow(filling: Filling, traces: Traces, region: int, wanted: Array) -> sparse.csr_array:
    """The form of −∫ J*·(n × M) dS over a region's interfaces, with n into it: Poynting's flux."""
    space, flows = traces.local, traces.flows
    sides = ((filling.front == region) * 1.0 - (filling.back == region)) * (flows.heads[0] != NOBODY)
    cells = np.flatnonzero(sides * wanted)
    blocks = [
        (cells[own], -sides[cells[own], None, None] * turned_gram(space.elements[element]))
        for (element,), own in groups(space.element_of[cells])
    ]
    layers = tuple(range(LAYERS))
    electric, magnetic = traces.seen_by(region, layers[:2]), traces.seen_by(region, layers[2:])
    return (electric.T @ _block_diagonal(traces, blocks) @ magnetic).tocsr()


def _block_diagonal(traces: Traces, blocks: list[tuple[Array, Array]]) -> sparse.csr_array:
    """The matrix between local functions, from pieces of (cells of one element, a block for each)."""
    entries: list[tuple[Array, ...]] = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
    for cells, values in blocks:
        functions = traces.local.local_functions(cells)
        entries.append(tuple(np.broadcast_arrays(values, functions[:, :, None], functions[:, None])))
    values, rows, columns = (np.concatenate(column, axis=None) for column in zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), 2 * (traces.local.unknowns,))
