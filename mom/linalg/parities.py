"""The even and odd parts into which mirror planes split the unknowns."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mom.runtime.arrays import Array


class Parity(NamedTuple):
    """The currents that are even in some planes and odd in the others. Each matrix is (unknowns, this parity's)."""

    basis: sparse.csc_array  # the parity's system is basisᵀ Z basis
    tests: sparse.csc_array  # and also testsᵀ Z basis, which takes only the rows of one sector of the body
    dual: sparse.csc_array  # dualᵀ x are a current's coordinates in the basis


class Parities(NamedTuple):
    """All the parities of a body. Each has one unknown for every `free` one, followed by those on the planes."""

    free: Array  # the unknowns inside one sector
    parts: list[Parity]

    @property
    def whole(self) -> bool:
        """Whether there is no plane, so that the one parity's unknowns are the space's own."""
        return len(self.free) == self.parts[0].basis.shape[0]

    @property
    def sector(self) -> Array:
        """The `free` unknowns, and those on the sector's planes."""
        return np.unique(np.concatenate([part.tests.indices for part in self.parts]))

    def orbits(self) -> Array:
        """Label the unknowns, alike for those that the reflections mix."""
        from scipy.sparse.csgraph import connected_components

        mixed = sparse.hstack([abs(part.basis) for part in self.parts], format="csr")
        return connected_components(mixed @ mixed.T, directed=False)[1]

    def among(self, members: Array) -> "Parities":
        """The parities of the matrix among these unknowns, which are ascending and make up whole orbits."""
        parts = []
        for part in self.parts:
            columns = np.flatnonzero(np.diff(part.basis[members].indptr))
            if len(columns):
                parts.append(Parity(*(each[members][:, columns] for each in part)))
        return Parities(np.searchsorted(members, self.free[np.isin(self.free, members)]), parts)


def no_parities(unknowns: int) -> Parities:
    """Those of a body without planes."""
    identity = sparse.eye_array(unknowns, format="csc", dtype=np.float32)
    return Parities(np.arange(unknowns), [Parity(identity, identity, identity)])
