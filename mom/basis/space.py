"""The unknowns of a mesh: which of the cells' own functions join into each global function."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mom.basis.element import INTERIOR, Element
from mom.mesh.measures import Measures
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array, groups, ranges, spatial_order, starts_of
from mom.runtime.memo import digest_of


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a mesh, each with its element.

    An element's function f becomes the current J dS = (f_u ∂r/∂u + f_v ∂r/∂v) du dv (Piola's transform). A scalar one
    becomes the density σ dS = f du dv, as a divergence does.
    """

    mesh: Mesh
    measures: Measures
    elements: tuple[Element, ...]
    element_of: Array  # (cells,) index into `elements`

    @property
    def scalar(self) -> bool:
        return self.elements[0].scalar


@dataclass(frozen=True, eq=False)
class Space(Cells):
    """The unknowns of one current. `Traces` has several, in layers, and answers the same questions about them."""

    first: Array  # (cells + 1,) where each cell's functions start among all local functions
    links: Array  # (local functions, 2) ±(1 + unknown) for each unknown that it is part of, then zeros
    unknowns: int
    cell_order: Array  # the cells in an order that keeps neighbours together; unknowns are numbered along it

    @cached_property
    def shape_digest(self) -> bytes:
        """A checksum of its cells."""
        return digest_of((self.mesh.cells, self.mesh.maps))

    @cached_property
    def digest(self) -> bytes:
        return digest_of((self.shape_digest, np.array(self.elements), self.element_of, self.links))

    @property
    def local(self) -> "Space":
        """The space that has the cells and their functions."""
        return self

    def of_unknowns(self, values: Array) -> Array:
        """Its unknowns' values, from those of the `local` space's."""
        return values

    def in_layers(self, local: sparse.csr_array, magnetic_sign: int = 1) -> sparse.csr_array:
        """A map of local functions, for all of its currents. It is multiplied by the sign for a magnetic one."""
        return local

    def local_functions(self, cells: Array) -> Array:
        """Index the functions of cells of one element among all local functions, as (cells, functions)."""
        return self.first[cells, None] + np.arange(self.elements[self.element_of[cells[0]]].size)

    def among(self, chosen: Array) -> tuple["Space", Array]:
        """The space in which only the cells of a mask keep their functions, and which of these unknowns it has."""
        sizes = np.diff(self.first)
        links, used = self.links[np.repeat(chosen, sizes)], np.zeros(self.unknowns + 1, bool)
        used[abs(links)], used[0] = True, False
        links, order = np.sign(links) * np.cumsum(used, dtype=np.int32)[abs(links)], self.cell_order
        changes = {"first": starts_of(sizes * chosen), "links": links, "cell_order": order[chosen[order]]}
        return replace(self, unknowns=int(used.sum()), **changes), np.flatnonzero(used[1:])

    @cached_property
    def to_local(self) -> sparse.csr_array:
        """The matrix of ±1 from unknowns to the coefficients of the cells' local functions."""
        used = self.links != 0
        links, starts = self.links[used], starts_of(used.sum(axis=1)).astype(np.int32)
        return sparse.csr_array((np.sign(links).astype(np.int8), abs(links) - 1, starts), (len(used), self.unknowns))

    def from_local(self) -> sparse.csr_array:
        """A left inverse of `to_local`. Around a junction an unknown is the running sum of the cells' fluxes."""
        functions = np.empty(self.unknowns + 1, np.int64)
        functions[np.abs(self.links[:, 0])] = np.arange(len(self.links))
        signs, shape = np.sign(self.links[functions[1:], 0]).astype(float), (self.unknowns, len(self.links))
        inverse = term = sparse.csr_array((signs, functions[1:], np.arange(self.unknowns + 1)), shape)
        earlier = sparse.eye_array(self.unknowns) - inverse @ self.to_local
        while (term := earlier @ term).count_nonzero():
            inverse = inverse + term
        return inverse

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """The boolean matrix (cells, unknowns) of which unknowns live on which cells."""
        indices, starts = self.to_local.indices, self.to_local.indptr[self.first]
        return sparse.csr_array((np.ones(len(indices), bool), indices.copy(), starts), (len(starts) - 1, self.unknowns))


def edge_orders_of(mesh: Mesh, orders: Array) -> Array:
    """Give each edge the lowest order of the cells around it."""
    edges = mesh.edges
    present = edges.of_cells >= 0
    lowest = np.full(len(edges.valence), orders.max())
    np.minimum.at(lowest, edges.of_cells[present], orders[:, [0, 1, 0, 1]][present])
    return lowest


def interior_counts(mesh: Mesh, orders: Array) -> Array:
    p, q = orders.T
    return np.where(mesh.sides == 3, p * (p - 1), 2 * p * q - p - q)


def count_unknowns(mesh: Mesh, orders: Array, scalar: bool = False) -> int:
    if scalar:
        p, q = orders.T
        return int(np.where(mesh.sides == 3, p * (p + 1) // 2, p * q).sum())
    return int(interior_counts(mesh, orders).sum() + edge_orders_of(mesh, orders) @ (mesh.edges.valence - 1))


def assign_elements(mesh: Mesh, orders: Array, scalar: bool = False) -> tuple[tuple[Element, ...], Array]:
    kinds, element_of = groups(mesh.sides, orders[:, 0], orders[:, 1]), np.empty(len(mesh.cells), np.int16)
    for index, (_, cells) in enumerate(kinds):
        element_of[cells] = index
    return tuple(Element(sides, p, q, scalar) for (sides, p, q), _ in kinds), element_of


def build_scalar_space(mesh: Mesh, measures: Measures, orders: Array) -> Space:
    """Build the space of densities, in which each function of each cell is an unknown."""
    cell_order, (elements, element_of) = spatial_order(measures.centres), assign_elements(mesh, orders, True)
    sizes = np.array([element.size for element in elements])[element_of]
    first = starts_of(sizes)
    links = np.zeros((first[-1], 2), np.int32)
    links[ranges(first[cell_order], sizes[cell_order]), 0] = 1 + np.arange(len(links))
    return Space(mesh, measures, elements, element_of, first, links, len(links), cell_order)


def build_space(mesh: Mesh, measures: Measures, orders: Array) -> Space:
    """Build the space of currents, for `orders` (cells, 2) along u and along v."""
    edges, edge_orders = mesh.edges, edge_orders_of(mesh, orders)
    cell_order = spatial_order(measures.centres)

    # The n cells around an edge form a chain. Of its n − 1 unknowns for each order, i flows from cell i to cell i + 1.
    sorted_edges = edges.of_cells[cell_order].ravel()
    by_edge = np.argsort(sorted_edges, kind="stable")[np.count_nonzero(sorted_edges < 0) :]
    rank = np.full(sorted_edges.shape, -1)
    rank[by_edge] = ranges(np.zeros_like(edges.valence), edges.valence)

    # The first cell of each chain numbers the edge's unknowns, then its own.
    counts = np.where(rank == 0, (edge_orders * (edges.valence - 1))[sorted_edges], 0).reshape(-1, 4)
    starts = starts_of(np.c_[counts, interior_counts(mesh, orders)[cell_order]].ravel())
    numbered = starts[:-1].reshape(-1, 5)
    edge_start = np.empty(len(edge_orders), np.int64)
    edge_start[sorted_edges[rank == 0]] = numbered[:, :4].ravel()[rank == 0]
    position = np.argsort(cell_order)
    rank, interior_start = rank.reshape(-1, 4)[position], numbered[position, 4]

    elements, element_of = assign_elements(mesh, orders)
    first = starts_of(np.array([element.size for element in elements])[element_of])
    links = np.zeros((first[-1], 2), np.int32)
    for element, (_, cells) in zip(elements, groups(element_of), strict=True):
        side, degree = element.functions.side, element.functions.degree
        inside, outside = np.flatnonzero(side == INTERIOR), np.flatnonzero(side != INTERIOR)
        links[first[cells, None] + inside, 0] = 1 + interior_start[cells, None] + np.arange(len(inside))
        at, degree = (cells[:, None], side[outside]), degree[outside]
        edge, place = edges.of_cells[at], rank[at]
        sign = np.where(edges.reversed[at] & (degree % 2 == 1), -1, 1) * (degree < edge_orders[edge])
        number = 1 + edge_start[edge] + place * edge_orders[edge] + degree
        leaving = sign * number * (place < edges.valence[edge] - 1)
        entering = -sign * (number - edge_orders[edge]) * (place > 0)
        links[first[cells, None] + outside, 0] = np.where(leaving != 0, leaving, entering)
        links[first[cells, None] + outside, 1] = np.where(leaving != 0, entering, 0)
    return Space(mesh, measures, elements, element_of, first, links, int(starts[-1]), cell_order)
