"""The unknowns of a mesh that parts several regions: the traces of E and H, as magnetic and electric currents."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mom.basis.element import INTERIOR
from mom.basis.flows import LAYERS, MAGNETIC, NOBODY, Flows
from mom.basis.space import Space, assign_elements, edge_orders_of, interior_counts
from mom.mesh.measures import Measures
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array, ranges, spatial_order, starts_of
from mom.runtime.memo import digest_of


@dataclass(frozen=True, eq=False)
class Traces:
    """The unknowns of several layers of currents. The members that a `Space` has too mean the same as there."""

    local: Space  # in which each function of each cell is an unknown
    flows: Flows
    to_local: sparse.csr_array  # (layers · local functions, unknowns)
    own_rows: Array  # (unknowns,) a row of `to_local` in which it has ±1, and every other unknown 0

    @property
    def unknowns(self) -> int:
        return len(self.own_rows)

    @property
    def digest(self) -> bytes:
        return digest_of((self.local, self.to_local, self.own_rows))

    @property
    def incidence(self) -> sparse.csr_array:
        functions, unknowns = self.to_local.nonzero()
        cells = np.searchsorted(self.local.first, functions % self.local.unknowns, "right") - 1
        shape = len(self.local.element_of), self.unknowns
        return sparse.csr_array((np.ones(len(cells), bool), (cells, unknowns)), shape)

    def of_unknowns(self, values: Array) -> Array:
        return values[self.own_rows % len(values)]

    def in_layers(self, local: sparse.csr_array, magnetic_sign: int = 1) -> sparse.csr_array:
        return sparse.block_diag([local * (magnetic_sign if each in MAGNETIC else 1) for each in range(LAYERS)], "csr")

    def from_local(self) -> sparse.csr_array:
        signs = self.to_local[self.own_rows].diagonal()
        return sparse.csr_array((signs, self.own_rows, np.arange(self.unknowns + 1)), self.to_local.shape[::-1])

    def summed(self, weights: Array) -> sparse.csr_array:
        """The matrix from unknowns to the local functions of a sum of the layers, with (layers, cells) weights."""
        scaled = [sparse.diags_array(np.repeat(own, np.diff(self.local.first)), dtype=float) for own in weights]
        found = sparse.hstack(scaled, "csr") @ self.to_local
        found.eliminate_zeros()
        return found

    def seen_by(self, region: int, layers: tuple[int, ...]) -> sparse.csr_array:
        """The matrix from unknowns to the local functions of the current that a region sees in these layers."""
        signs = (self.flows.tails == region) * 1.0 - (self.flows.heads == region)
        return self.summed(signs * np.isin(range(LAYERS), layers)[:, None])


def _edge_orders(mesh: Mesh, flows: Flows, orders: Array) -> Array:
    """Cells with no current hold no edge back."""
    return edge_orders_of(mesh, np.where((flows.tails != NOBODY).any(axis=0)[:, None], orders, orders.max()))


def count_traces(mesh: Mesh, flows: Flows, orders: Array) -> int:
    inside = (flows.tails != NOBODY).sum(axis=0) @ interior_counts(mesh, orders)
    return int(inside + _edge_orders(mesh, flows, orders)[flows.edges].sum())


def build_traces(mesh: Mesh, measures: Measures, flows: Flows, orders: Array) -> Traces:
    elements, element_of = assign_elements(mesh, orders)
    sizes = np.array([element.size for element in elements])
    first, edges, edge_orders = starts_of(sizes[element_of]), mesh.edges, _edge_orders(mesh, flows, orders)
    count = int(first[-1])
    links = np.c_[1 + np.arange(count), np.zeros(count, int)].astype(np.int32)
    local = Space(mesh, measures, elements, element_of, first, links, count, spatial_order(measures.centres))

    cell = np.repeat(np.arange(len(element_of)), sizes[element_of])
    listed = ranges(starts_of(sizes)[element_of], sizes[element_of])
    side, degree = (np.concatenate([element.functions[field] for element in elements])[listed] for field in (0, 1))
    crossing = (side != INTERIOR) & (degree < edge_orders[edges.of_cells[cell, side]])
    signs = np.where(edges.reversed[cell, side] & (degree % 2 == 1), -1.0, 1.0)

    # Each cycle has an unknown for every degree along its edge. Then come the functions inside the cells.
    layer, function = np.nonzero((flows.tails != NOBODY)[:, cell] & crossing)
    slots = (layer * len(element_of) + cell[function]) * 4 + side[function]
    sent, starts = flows.cycles[slots].tocoo(), starts_of(edge_orders[flows.edges])
    rows, columns = (layer * count + function)[sent.row], starts[sent.col] + degree[function[sent.row]]
    inside, owned = np.flatnonzero((flows.tails != NOBODY)[:, cell] & (side == INTERIOR)), np.empty(starts[-1], int)
    closing = flows.own_rows[sent.col] == slots[sent.row]
    owned[columns[closing]] = rows[closing]
    values = np.r_[sent.data * signs[function[sent.row]], np.ones(len(inside))]
    rows, columns, own_rows = (
        np.r_[rows, inside],
        np.r_[columns, starts[-1] + np.arange(len(inside))],
        np.r_[owned, inside],
    )

    # Neighbours are numbered together, and a function's two currents in turn.
    order = np.lexsort((own_rows, own_rows % count, np.argsort(local.cell_order)[cell[own_rows % count]]))
    to_local = sparse.csr_array((values, (rows, np.argsort(order)[columns])), (LAYERS * count, len(order)))
    return Traces(local, flows, to_local, own_rows[order])
