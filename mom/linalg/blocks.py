"""All that a factorisation needs to know of a matrix: its blocks of entries, and where its unknowns are."""

from typing import NamedTuple, Protocol

import numpy as np

from mom.runtime.arrays import Array


class Blocks(Protocol):
    @property
    def symmetric(self) -> bool: ...

    @property
    def dtype(self) -> np.dtype: ...

    def block(self, rows: Array, columns: Array, transposed: bool = False) -> Array:
        """The entries at these rows and columns of the matrix or its transpose. Pass scattered unknowns as `rows`."""


class Supports(NamedTuple):
    """Where the basis function of each unknown lies."""

    centres: Array  # (unknowns, xyz)
    radii: Array  # about how far each one reaches from there
    homes: Array  # (unknowns, xyz) a nearby point; unknowns that share one are clustered together
