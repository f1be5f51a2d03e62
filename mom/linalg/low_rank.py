"""Many vectors that span few dimensions, such as the waves of a sweep, as combinations of one basis.

With a `team`, each rank has some entries of every vector, and all get the same weights.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.team import ALONE, Team

Rows = Callable[[Array], Array]  # from indices to those vectors, in rows

FEWEST_COMBINED = 12  # vectors: fewer are left as they are
ROWS_AT_A_TIME = 96


class Span(NamedTuple):
    """Vector i is about `scales[i] * shares[i] @ basis`, where the scales are the vectors' norms."""

    scales: Array
    shares: Array  # its columns are orthonormal
    basis: Array  # its rows are orthogonal, and scaled by their singular values


def find_span(rows: Rows, count: int, error: float, team: Team = ALONE) -> Span:
    """Find a basis for `count` vectors, to a relative `error` in each. Batches in random order find it early."""
    if count < FEWEST_COMBINED:
        scales, vectors = normalised(rows(np.arange(count)), team)
        return Span(scales, np.eye(count), vectors)
    scales, order, found = np.empty(count), np.random.default_rng(0).permutation(count), []
    for part in parallel.slices(count, ROWS_AT_A_TIME):
        scales[order[part]], left = normalised(rows(order[part]), team)
        if not part.start:
            basis, error = left[:0], max(error, 10 * float(np.finfo(left.dtype).eps))
            length = length_of(left, team)
        weights = _project_out(left, basis, team)
        while len(basis) < length and (largest := norms(left, team).max()) > error:
            weights += _project_out(left, basis, team)
            # A Gram matrix resolves only half of the digits, so small errors take another round.
            fresh = compress(left, max(error, 1e-6 * largest) / 2, team=team)[0]
            _project_out(fresh, basis, team)
            fresh = orthonormalise(fresh, team)[0][: length - len(basis)]
            basis, weights = np.r_[basis, fresh], np.c_[weights, _project_out(left, fresh, team)]
        found.append(weights)
    if not len(basis):
        return Span(scales, np.eye(count, 1), 0 * left[:1])
    weights = np.concatenate([np.pad(part, [(0, 0), (0, len(basis) - part.shape[1])]) for part in found])
    shares, values, turn = np.linalg.svd(weights[np.argsort(order)].astype(complex), full_matrices=False)
    rank = max(1, np.count_nonzero(np.cumsum(abs(shares * values)[:, ::-1] ** 2, axis=1).max(axis=0) > error**2))
    return Span(scales, shares[:, :rank], combine(values[:rank, None] * turn[:rank], basis))


def misses(rows: Rows, span: Span, basis: Array, team: Team = ALONE) -> Array:
    """The relative distance of each vector from what the span's weights make of another `basis`."""

    def of_part(part: slice) -> Array:
        vectors = rows(np.arange(part.start, part.stop))
        vectors -= combine(span.shares[part] * span.scales[part, None], basis)
        return norms(vectors, team) / span.scales[part]

    return np.concatenate([of_part(part) for part in parallel.slices(len(span.scales), ROWS_AT_A_TIME)])


def length_of(vectors: Array, team: Team) -> int:
    """The number of entries in a whole vector."""
    return int(team.sum(np.array([vectors.shape[1]]))[0])


def normalised(vectors: Array, team: Team = ALONE) -> tuple[Array, Array]:
    """Return the vectors' norms, with 1 in place of 0, and the vectors divided by them."""
    scales = norms(vectors, team)
    scales[scales == 0] = 1
    return scales, vectors * (1 / scales[:, None]).astype(vectors.real.dtype)


def norms(vectors: Array, team: Team = ALONE) -> Array:
    parts = np.ascontiguousarray(vectors).view(vectors.real.dtype)
    return np.sqrt(team.sum(np.einsum("ij,ij->i", parts, parts, dtype=float)))


def norms_of_combinations(shares: Array, vectors: Array, team: Team = ALONE) -> Array:
    """The norms of the rows of `shares @ vectors`, without forming them."""
    gram = inner(vectors, vectors, team) if len(vectors) > 1 else norms(vectors, team)[None] ** 2
    return np.sqrt(np.maximum(((shares @ gram) * shares.conj()).real.sum(axis=1), 0))


def compress(vectors: Array, error: float, shares: Array | None = None, team: Team = ALONE) -> tuple[Array, Array]:
    """An orthonormal basis and weights whose product misses each vector by at most `error`, or 1e-7 of them all.

    With `shares`, that holds for the combinations `shares @ vectors`.
    """
    exact = vectors.astype(complex)
    values, directions = np.linalg.eigh(inner(exact, exact, team))
    parts = directions if shares is None else shares @ directions
    missed = np.cumsum(abs(parts) ** 2 * np.maximum(values, 0), axis=1).max(axis=0)
    kept = directions[:, min(np.count_nonzero(missed <= max(error**2, 1e-14 * values[-1])), len(values) - 1) :]
    basis, triangle = orthonormalise(combine(kept.conj().T, exact).astype(vectors.dtype), team)
    return basis, kept @ triangle.T


def _project_out(vectors: Array, basis: Array, team: Team) -> Array:
    """Project an orthonormal basis out of the vectors, in place, and return the weights of what was removed."""
    if not len(basis):
        return np.zeros((len(vectors), 0), vectors.dtype)
    weights = inner(vectors, basis, team)
    vectors -= combine(weights, basis)
    return weights


def _column_tasks(vectors: Array) -> list[slice]:
    size = vectors.shape[1]
    return parallel.slices(size, max(size / parallel.thread_count() + 1, 2e5 / len(vectors))) or [slice(0)]


def inner(vectors: Array, basis: Array, team: Team = ALONE) -> Array:
    """The inner products vectors · basisᴴ, in parallel."""
    parts = parallel.run(lambda part: vectors[:, part].conj() @ basis[:, part].T, _column_tasks(basis))
    return team.sum(np.sum(parts, axis=0).conj())


def combine(weights: Array, basis: Array) -> Array:
    """The product weights @ basis, in parallel and at the precision of the basis."""
    out, weights = np.empty((len(weights), basis.shape[1]), basis.dtype), weights.astype(basis.dtype)
    parallel.run(lambda part: np.matmul(weights, basis[:, part], out=out[:, part]), _column_tasks(basis))
    return out


def orthonormalise(vectors: Array, team: Team = ALONE) -> tuple[Array, Array]:
    """Return an orthonormal basis and a triangle, such that vectors = triangleᵀ · basis.

    Cholesky's factor of their Gram matrix does it at the speed of GEMM, unless they are too nearly dependent.
    """
    if len(vectors) == 1:
        size = norms(vectors, team)
        return vectors / (float(size[0]) or 1.0), size[None].astype(complex)
    gram = inner(vectors, vectors, team).astype(complex)
    sizes = np.sqrt(gram.diagonal().real)
    if sizes.min() > 1e-15 * sizes.max() > 1e-30 and np.linalg.eigvalsh(gram / sizes / sizes[:, None])[0] > 0.05:
        lower = np.linalg.cholesky(gram)
        return combine(scipy.linalg.solve_triangular(lower, np.eye(len(lower)), lower=True), vectors), lower.T
    basis, triangle = scipy.linalg.qr(vectors.T, mode="economic", check_finite=False)
    if team.size == 1:
        return basis.T, triangle
    # The ranks' triangles are stacked and factorised again (Demmel, Grigori, Hoemmen and Langou's tall-skinny QR).
    triangles = team.gather(triangle)
    turn, triangle = np.linalg.qr(np.concatenate(triangles))
    first = sum(map(len, triangles[: team.rank]))
    return turn[first : first + basis.shape[1]].T @ basis.T, triangle
