"""The system's matrix as one rank of a team has it."""

import functools

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.basis.traces import Traces
from mom.linalg.blocks import Supports
from mom.linalg.folded import times
from mom.linalg.gmres import Operator
from mom.linalg.parities import Parities, no_parities
from mom.mesh.mirrors import Mirrors
from mom.operators.division import Holding
from mom.operators.matrix import Matrix
from mom.operators.regions import RegionOperator, SparseTerms
from mom.runtime.arrays import Array
from mom.runtime.halo import Halo
from mom.runtime.team import Team


class DividedMatrix(Matrix):
    """Its vectors hold this rank's own unknowns. Its regions, entries and preconditioners work on all that it sees.

    A product fetches the unknowns of the halo, is the plain one on this rank's cells, and adds the halo's rows back.
    """

    def __init__(
        self,
        space: Space | Traces,
        mirrors: Mirrors,
        operators: list[RegionOperator],
        terms: SparseTerms,
        holding: Holding,
        team: Team,
    ) -> None:
        super().__init__(space, mirrors, operators, *terms)
        self.team, self._seen_unknowns, self._own = team, holding.seen.astype(np.int32), holding.own.astype(np.int32)
        self.with_entries, self._with_self_blocks = (each.astype(np.int32) for each in holding[-2:])
        self._halo = Halo.among(team, holding.seen, holding.owners)
        own_rows = sparse.diags_array(holding.owners == team.rank, dtype=float)
        self._added = None if terms.local is None else own_rows @ terms.local

    @functools.cached_property
    def parities(self) -> Parities:
        return no_parities(len(self._seen_unknowns))

    @property
    def wanted(self) -> Array:
        return self._own

    def __call__(self, vectors: Array) -> Array:
        return self._summed(super().__call__(self.with_halo(vectors)))

    def with_halo(self, vectors: Array) -> Array:
        seen = np.empty((len(vectors), len(self._seen_unknowns)), vectors.dtype)
        seen[:, self._own] = vectors
        self._halo.fetch(seen)
        return seen

    def without_halo(self, vectors: Array) -> Array:
        return vectors.take(self._own, axis=1)

    def _summed(self, seen: Array) -> Array:
        """This rank's own rows, from all ranks' parts of them."""
        self._halo.add_back(seen)
        return self.without_halo(seen)

    def supports(self) -> Supports:
        return Supports(*(each[self._seen_unknowns] for each in super().supports()))

    def self_block_inverse(self) -> Operator:
        from mom.operators.self_blocks import self_block_inverse  # which loads SuperLU

        members, own = self._with_self_blocks, self._own
        inverse = self_block_inverse(self.operators, self._weights, self.local, members, own)

        def apply(vectors: Array) -> Array:
            out = np.zeros_like(vectors)
            out[:, own] = inverse(vectors.take(members, axis=1))
            return out

        return apply

    def right_hand_sides(self, tested: Array) -> Array:
        return self._summed(super().right_hand_sides(tested))

    def whole(self, vectors: Array) -> Array:
        first, own = self.team.rank == 0, self.own_unknowns
        listed = self.team.deal({0: own})
        out = np.empty((len(vectors) * first, self.space.unknowns), vectors.dtype)
        parts = {rank: np.empty((len(vectors), len(each)), vectors.dtype) for rank, each in listed.items()}
        self.team.wait(self.team.post({0: np.ascontiguousarray(vectors)} if len(own) else {}, parts))
        for rank, unknowns in listed.items():
            out[:, unknowns] = parts.pop(rank)
        return out

    def carried(self, vectors: Array, held: Array, transfer: sparse.csr_array) -> Array:
        rows, owners = transfer.tocsr()[self.own_unknowns], np.zeros(transfer.shape[1], np.int32)
        owners[held] = self.team.rank
        needed = np.union1d(rows.indices, held)
        seen = np.empty((len(vectors), len(needed)), vectors.dtype)
        seen[:, np.searchsorted(needed, held)] = vectors
        Halo.among(self.team, needed, self.team.sum(owners)[needed]).fetch(seen)
        return times(seen, rows[:, needed].T)

    @property
    def own_unknowns(self) -> Array:
        return self._seen_unknowns[self._own]
