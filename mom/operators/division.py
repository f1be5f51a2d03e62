"""Cutting a system's regions down to what one rank needs: its own cells and unknowns, and a halo around them."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom.mesh.mirrors import no_mirrors
from mom.operators.portion import Portion
from mom.operators.regions import Region, Regions, SparseTerms
from mom.runtime.arrays import Array
from mom.runtime.domains import Domains
from mom.runtime.team import Team
from mom.singular.degrees import needed_clearances, own_extras

_MOST_OVERLAP = 0.5  # of a rank's own unknowns


class Overlaps(NamedTuple):
    """How many rings of cells a rank's preconditioner takes beyond its own unknowns."""

    entries: int  # with all entries of the matrix
    self_blocks: int


class Holding(NamedTuple):
    """The system's unknowns that one rank sees. The last three are places among them, and each lies within the next."""

    seen: Array  # ascending
    owners: Array  # of each
    own: Array
    with_entries: Array
    with_self_blocks: Array


class Division:
    """Gives any rank its part of the regions. It holds tables of the whole system, so it should not be kept."""

    def __init__(self, terms: Regions, domains: Domains, tolerance: float, dyadic: bool, overlaps: Overlaps) -> None:
        self._terms, self.domains, self._overlaps = terms, domains, overlaps
        # Copies, so that the tables which they cache are freed too.
        self._spaces = [dataclasses.replace(region.space) for region in terms.regions]
        self._cell_owners = [domains.owners(space.measures.centres) for space in self._spaces]
        self._reaches = [_reaches(region, tolerance, dyadic) for region in terms.regions]
        self._maps = [_links_of(region) for region in terms.regions]
        each = zip(self._spaces, self._maps, strict=True)
        touched = [space.incidence if links is None else space.incidence @ links for space, links in each]
        self._cell_starts = np.cumsum([each.shape[0] for each in touched])[:-1]
        self._unknowns_on = sparse.vstack(touched, "csr")  # (all regions' cells, unknowns)
        self._cells_under = self._unknowns_on.T.tocsr()
        self.owners = np.concatenate(self._cell_owners)[self._cells_under.indices[self._cells_under.indptr[:-1]]]

    def part(self, team: Team) -> tuple[list[Region], SparseTerms, Holding]:
        """The regions on this rank's cells, as maps from the unknowns that it sees."""
        own = np.flatnonzero(self.owners == team.rank)
        with_entries = self._widened(own, self._overlaps.entries)
        with_self_blocks = self._widened(own, max(self._overlaps))
        blocked = _marked(self._cells_under[with_self_blocks].indices, self._unknowns_on.shape[0])
        each = enumerate(np.split(blocked, self._cell_starts))
        parts = [self._region(index, team, with_entries, own_blocked) for index, own_blocked in each]
        columns = [used if region.currents is None else region.currents.nonzero()[1] for region, used in parts]
        terms = self._terms.sparse_terms(with_self_blocks)
        columns += [matrix[own].indices for matrix in terms if matrix is not None]
        seen = np.flatnonzero(_marked(np.concatenate([with_self_blocks, *columns]), len(self.owners)))

        def of_seen(matrix: sparse.csc_array | None) -> sparse.csc_array | None:
            return None if matrix is None else matrix[:, seen]

        regions = [part._replace(currents=of_seen(part.currents), tests=of_seen(part.tests)) for part, _ in parts]
        squares = (None if matrix is None else matrix[seen][:, seen] for matrix in terms)
        places = (np.searchsorted(seen, unknowns) for unknowns in (own, with_entries, with_self_blocks))
        return regions, SparseTerms(*squares), Holding(seen, self.owners[seen], *places)

    def _widened(self, own: Array, rings: int) -> Array:
        taken, frontier = _marked(own, len(self.owners)), own
        for _ in range(rings):
            cells = np.flatnonzero(_marked(self._cells_under[frontier].indices, self._unknowns_on.shape[0]))
            reached = self._unknowns_on[cells].indices
            taken[frontier := np.unique(reached[~taken[reached]])] = True
            if np.count_nonzero(taken) > (1 + _MOST_OVERLAP) * len(own):
                break
        return np.flatnonzero(taken)

    def _region(self, index: int, team: Team, with_entries: Array, blocked: Array) -> tuple[Region, Array]:
        """One region's part, and which of its unknowns that has."""
        region, space, links = self._terms.regions[index], self._spaces[index], self._maps[index]
        incidence, own_cells = space.incidence, self._cell_owners[index] == team.rank
        rows = _marked(with_entries, len(self.owners))
        if links is None:
            own_rows = self.owners == team.rank
        else:
            by_unknown = incidence.T.tocsr()
            own_rows, rows = own_cells[by_unknown.indices[by_unknown.indptr[:-1]]], links @ rows
        rows = rows | own_rows
        row_cells = incidence @ rows
        # Two cells are near only within one's reach plus the other's radius.
        radii, reaches = space.measures.radii, self._reaches[index]
        outside = self.domains.distances(team.rank, space.measures.centres)
        by_reach, by_radius = ((outside + each)[row_cells].max(initial=-np.inf) for each in (reaches, radii))
        near_cells = outside <= np.maximum(by_reach + radii, by_radius + reaches)
        part, used = space.among(incidence @ (near_cells @ incidence) | near_cells | own_cells | blocked)
        portion = Portion(team, self.domains, own_cells, own_rows[used], rows[used], row_cells)
        both = used if region.impedance is None else np.r_[used, space.unknowns + used]
        maps = region.currents, region.tests
        currents, tests = (None if each is None else each.tocsr()[both].tocsc() for each in maps)
        mirrors = no_mirrors(len(own_cells))
        return region._replace(space=part, mirrors=mirrors, currents=currents, tests=tests, portion=portion), used


def _reaches(region: Region, tolerance: float, dyadic: bool) -> Array:
    space, k = region.space, region.equation.k
    clearances = needed_clearances(space, own_extras(space, k, tolerance), tolerance, k if dyadic else None)
    return 1.001 * clearances * space.measures.radii


def _links_of(region: Region) -> sparse.csr_array | None:
    """The boolean matrix of which of the system's unknowns feed each function of the region, by either current."""
    if region.currents is None:
        return None
    rows, columns = region.currents.nonzero()
    shape = region.space.unknowns, region.currents.shape[1]
    return sparse.csr_array((np.ones(len(rows), bool), (rows % shape[0], columns)), shape)


def _marked(indices: Array, size: int) -> Array:
    mask = np.zeros(size, bool)
    mask[indices] = True
    return mask
