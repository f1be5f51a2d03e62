"""A matrix that mirror planes split into one smaller matrix for each parity. Without planes there is just one."""

import threading
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mom.linalg.blocks import Blocks
from mom.linalg.compressed import Elimination
from mom.linalg.gmres import Operator, Subspaces
from mom.linalg.lu import DenseInverse, DenseOperator
from mom.linalg.parities import Parities
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance

_STRIP_ROWS, _STRIP_COLUMNS = 512, 8192


def times(vectors: Array, matrix: sparse.csc_array | sparse.csr_array) -> Array:
    """vectors @ matrix, for a real matrix."""
    real = vectors.real.dtype
    found = matrix.T.astype(real) @ np.ascontiguousarray(vectors.T).view(real)
    return np.ascontiguousarray(found.view(vectors.dtype).T)


def subspaces_of(parities: Parities) -> Subspaces:
    """Tell GMRES how to split right-hand sides and residuals by parity, and how to join them again."""

    def join(parts: list[Array]) -> Array:
        out = np.zeros((max(map(len, parts)), parities.parts[0].basis.shape[0]), parts[0].dtype)
        for own, part in zip(parts, parities.parts, strict=True):
            if len(own):
                out[: len(own)] += times(own, part.dual.T)
        return out

    if parities.whole:
        return Subspaces()
    return Subspaces(lambda vectors: [times(vectors, part.basis) for part in parities.parts], join)


def _kept_unknowns(parities: Parities, remaining: Array) -> list[Array]:
    """The indices that each parity keeps of its unknowns: the `remaining` free ones, and those on the planes."""
    return [np.r_[remaining, len(parities.free) : part.basis.shape[1]] for part in parities.parts]


def folded_matrices(matrix: Blocks, parities: Parities, remaining: Array, advance: Advance) -> list[Array]:
    """Assemble each parity's matrix from the rows of one sector. Of the free unknowns it keeps the `remaining` ones."""
    if parities.whole:
        return [_whole_block(matrix, remaining, advance)]
    real, kept = np.finfo(matrix.dtype).dtype, _kept_unknowns(parities, remaining)
    tests = [part.tests[:, own].astype(real).tocsr() for part, own in zip(parities.parts, kept, strict=True)]
    bases = [part.basis[:, own].astype(real).tocsr() for part, own in zip(parities.parts, kept, strict=True)]
    rows, columns = (np.flatnonzero(sum(np.diff(each.indptr) for each in maps)) for maps in (tests, bases))
    found, lock = [np.zeros((len(own), len(own)), matrix.dtype) for own in kept], threading.Lock()

    def fill(strip: slice) -> None:
        sums = [np.zeros((len(own), 2 * (strip.stop - strip.start)), real) for own in kept]
        for part in parallel.slices(len(columns), _STRIP_COLUMNS):
            block = matrix.block(columns[part], rows[strip], transposed=True).view(real)
            for total, basis in zip(sums, bases, strict=True):
                touched, weights = _used_columns(basis[columns[part]])
                total[touched] += weights.T @ block
        for whole, total, test in zip(found, sums, tests, strict=True):
            touched, weights = _used_columns(test[rows[strip]])
            tested = times(total.view(matrix.dtype), weights).T
            with lock:
                whole[touched] += tested

    parallel.run(fill, _strips(len(rows)), advance)
    return found


def _whole_block(matrix: Blocks, unknowns: Array, advance: Advance) -> Array:
    whole = np.empty((len(unknowns), len(unknowns)), matrix.dtype)

    def fill(strip: slice) -> None:
        whole[strip] = matrix.block(unknowns[strip], unknowns)

    parallel.run(fill, _strips(len(unknowns)), advance)
    return whole


def _strips(rows: int) -> list[slice]:
    return parallel.slices(rows, min(_STRIP_ROWS, rows / parallel.thread_count() + 1))


def _used_columns(matrix: sparse.csr_array) -> tuple[Array, sparse.csr_array]:
    used = np.unique(matrix.indices)
    return used, matrix[:, used]


class FoldedOperator:
    """The product with the whole matrix, from the dense matrices of its parities."""

    def __init__(self, parities: Parities, matrices: list[Array]) -> None:
        self._parities, self.matrices = parities, matrices

    def __call__(self, vectors: Array) -> Array:
        if self._parities.whole:
            return DenseOperator(self.matrices[0])(vectors)
        out = np.zeros_like(vectors)
        for part, matrix in zip(self._parities.parts, self.matrices, strict=True):
            out += times(DenseOperator(matrix)(times(vectors, part.dual)), part.dual.T)
        return out


class SectorInverse:
    """Applies a whole inverse, given only its rows for one sector. Those fix each parity's part of the solution."""

    def __init__(self, parities: Parities, rows: Operator) -> None:
        self._parities, self._rows = parities, rows

    def __call__(self, vectors: Array) -> Array:
        if self._parities.whole:
            return self._rows(vectors)
        parts, out = self._parities.parts, np.zeros_like(vectors)
        # As many vectors at a time as there are in all, so that the parities take no more room than they do.
        for some in parallel.slices(len(vectors), len(vectors) / len(parts)):
            found = self._rows(np.concatenate([times(times(vectors[some], part.basis), part.dual.T) for part in parts]))
            for own, part in zip(np.split(found, len(parts)), parts, strict=True):
                out[some] += times(times(own, part.tests), part.basis.T)
        return out


class FoldedInverse:
    """Applies the whole inverse, from those of the parities. With an `elimination`, they invert what it has left."""

    def __init__(
        self, parities: Parities, inverses: Sequence[DenseInverse], elimination: Elimination | None = None
    ) -> None:
        self._parities, self._inverses, self._elimination = parities, inverses, elimination
        self._kept_unknowns = _kept_unknowns(
            parities, elimination.remaining if elimination else np.arange(len(parities.free))
        )

    def __call__(self, vectors: Array) -> Array:
        dtype = self._inverses[0].dtype
        if self._parities.whole:
            return self._solve(vectors[None].astype(dtype))[0].astype(vectors.dtype, copy=False)
        bases = [part.basis for part in self._parities.parts]
        folded = np.zeros((len(bases), len(vectors), max(basis.shape[1] for basis in bases)), dtype)
        for own, basis in zip(folded, bases, strict=True):
            own[:, : basis.shape[1]] = times(vectors, basis)
        out = np.zeros_like(vectors)
        for own, basis in zip(self._solve(folded), bases, strict=True):
            out += times(own[:, : basis.shape[1]], basis.T)
        return out

    def _solve(self, folded: Array) -> Array:
        """Solve in place for right-hand sides of shape (parities, vectors, unknowns)."""
        if self._elimination:
            self._elimination.forward(folded.reshape(-1, folded.shape[2]))
        for own, kept, inverse in zip(folded, self._kept_unknowns, self._inverses, strict=True):
            own[:, kept] = inverse(own[:, kept])
        if self._elimination:
            self._elimination.backward(folded.reshape(-1, folded.shape[2]))
        return folded


def compressed_inverse(matrix: Blocks, parities: Parities, elimination: Elimination, advance: Advance) -> FoldedInverse:
    """Complete a compressed LU: assemble and factorise what the elimination has left of each parity's matrix."""
    matrices = folded_matrices(matrix, parities, elimination.remaining, advance)
    while elimination.updates:
        update = elimination.updates.pop()
        places = np.ix_(*2 * [np.searchsorted(elimination.remaining, update.unknowns)])
        for whole in matrices:
            whole[places] += update.block
    return FoldedInverse(parities, [DenseInverse(whole, overwrite=True) for whole in matrices], elimination)
