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
        """Of the matrix, or of its transpose. Unknowns that are scattered over the body come as `rows`."""


class Supports(NamedTuple):
    centres: Array  # (unknowns, xyz)
    radii: Array  # about how far each one reaches from there
    homes: Array  # (unknowns, xyz) a place nearby, which those that should stay in one cluster share
