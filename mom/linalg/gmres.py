"""Right-preconditioned block GMRES for any number of right-hand sides.

The residuals are compressed to their numerical rank, and each step extends the Krylov space only in the directions
that have not converged (Robbé and Sadkane, "Exact and inexact breakdowns in the block GMRES method").

Where the operator keeps some subspaces apart, as mirror planes do with even and odd currents, each has a Krylov space
of its own. They step together, and one product of the sum of their vectors serves them all.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from mom.linalg.low_rank import (
    combine,
    compress,
    inner,
    length_of,
    normalised,
    norms,
    norms_of_combinations,
    orthonormalise,
)
from mom.runtime.arrays import Array
from mom.runtime.team import ALONE, Team

Operator = Callable[[Array], Array]  # (vectors, unknowns) -> the same

_DROPPED = 0.2  # the share of the tolerance that compression may use
_AIM = 0.97  # the share of the tolerance that a cycle aims at, so that the recomputed residual meets it too
_NEGLIGIBLE = 0.7  # directions of the residual below this share of the target get no product
_STALLED = 0.98  # a whole cycle must shrink the residual below this share


class Solution(NamedTuple):
    vectors: Array
    residuals: Array  # |b − Ax| / |b|, computed afresh from the solution
    iterations: int
    products: Array  # Ax


class Limits(NamedTuple):
    """When GMRES stops, and when it restarts."""

    tolerance: float
    iterations: int
    basis: int  # vectors held before a restart
    patience: int | None = None  # from this many iterations on, it gives up if as many more would not do

    def allow(self, iterations: int, residual: float) -> bool:
        """Whether to take another step. Past `patience`, the mean rate so far must promise convergence."""
        if self.patience is None or iterations < self.patience:
            return iterations < self.iterations
        return iterations < self.iterations and min(residual, 1) ** (1 + self.patience / iterations) < self.tolerance


class Subspaces(NamedTuple):
    """The subspaces that an operator and its preconditioner do not mix. The default is one, the whole space."""

    split: Callable[[Array], list[Array]] = lambda vectors: [vectors]  # gives the coordinates in each subspace
    join: Callable[[list[Array]], Array] = lambda parts: parts[0]  # sums the parts; missing rows count as zero


def gmres(
    operator: Operator,
    precondition: Operator,
    sides: Array,
    limits: Limits,
    report: Callable[[int, float], None],
    guess: Array | None = None,
    shares: Array | None = None,
    subspaces: Subspaces | None = None,
    team: Team = ALONE,
) -> Solution:
    """Solve for each row of `sides`. With `shares`, the tolerance is for the rows of `shares @ sides`, of norm one.

    Each rank of a `team` has its own entries of every vector.
    """
    scales, sides = normalised(sides, team) if shares is None else (np.ones(len(sides)), sides)
    scales, shares = scales[:, None].astype(sides.real.dtype), np.eye(len(sides)) if shares is None else shares
    solutions = np.zeros_like(sides) if guess is None else np.ascontiguousarray(guess) / scales
    residuals = sides.copy() if guess is None else sides - operator(solutions)
    if guess is not None and not norms_of_combinations(shares, residuals, team).max() < 1e3:
        solutions, residuals = np.zeros_like(sides), sides.copy()  # so bad a guess would leave its rounding errors
    iterations, before = 0, np.inf
    while True:
        sizes = norms_of_combinations(shares, residuals, team)
        unmet = shares[sizes > limits.tolerance]
        if not len(unmet) or not limits.allow(iterations, sizes.max()) or not np.linalg.norm(sizes) < _STALLED * before:
            return Solution(solutions * scales, sizes, iterations, (sides - residuals) * scales)
        before = float(np.linalg.norm(sizes))
        cycles = _Cycles(residuals, unmet, limits, subspaces or Subspaces(), team)
        while limits.allow(iterations, cycles.residual) and cycles.extend():
            cycles.absorb(operator(precondition(cycles.newest)))
            iterations += 1
            report(iterations, cycles.residual)
        if cycles.used:
            weights, corrections = cycles.corrections()
            del cycles
            corrections = precondition(corrections)
            solutions += combine(weights, corrections)
            residuals -= combine(weights, operator(corrections))


class _Cycles:
    """The cycles between two restarts, one in each subspace, which step together."""

    def __init__(self, residuals: Array, shares: Array, limits: Limits, subspaces: Subspaces, team: Team) -> None:
        parts = subspaces.split(residuals)
        self._subspaces, self._share = subspaces, 1 / math.sqrt(len(parts))
        starts = [compress(part, _DROPPED * self._share * limits.tolerance, shares, team) for part in parts]
        self._weights = [weights for _, weights in starts]
        self._cycles = [_Cycle(basis, shares @ weights, limits.basis, team) for basis, weights in starts]
        whole = all(len(basis) == len(residuals) for basis, _ in starts)
        self._target = limits.tolerance * (_AIM if whole else _AIM - _DROPPED)
        # At a junction the coordinates are not orthonormal, and may make a residual look smaller than it is.
        self._target *= min(1.0, self.residual / norms_of_combinations(shares, residuals, team).max())

    @property
    def residual(self) -> float:
        return float(np.linalg.norm([cycle.residuals for cycle in self._cycles], axis=0).max())

    @property
    def used(self) -> bool:
        return any(cycle.used for cycle in self._cycles)

    @property
    def newest(self) -> Array:
        return self._subspaces.join([cycle.newest for cycle in self._cycles])

    def extend(self) -> bool:
        """Choose the vectors for the next product. False when the target is met or a basis is full."""
        return self.residual > self._target and all(cycle.extend(self._share * self._target) for cycle in self._cycles)

    def absorb(self, products: Array) -> None:
        for cycle, part in zip(self._cycles, self._subspaces.split(products), strict=True):
            if step := len(cycle.newest):
                cycle.absorb(part[:step])

    def corrections(self) -> tuple[Array, Array]:
        """Return weights and vectors, whose product the preconditioned operator maps closest to the residuals."""
        if len(self._cycles) == 1:
            return self._weights[0], self._subspaces.join([self._cycles[0].corrections()])
        parts = [combine(own, cycle.corrections()) for own, cycle in zip(self._weights, self._cycles, strict=True)]
        return np.eye(len(parts[0])), self._subspaces.join(parts)


class _Cycle:
    """The block Arnoldi process in one subspace. Its basis has `used` vectors, whose products are known, then `width`
    pending ones.

    In that basis the operator maps the used vectors to unitary · [triangle; 0], and the starting vectors are
    unitary · rotated. So the last `width` rows of `rotated` are their residuals.
    """

    def __init__(self, basis: Array, weights: Array, room: int, team: Team) -> None:
        self._team, self._length = team, length_of(basis, team)
        self.width, self.used, self._step = len(basis), 0, 0
        self._weights = weights.T
        self._basis = np.empty((max(room, 3 * self.width), basis.shape[1]), basis.dtype)
        self._basis[: self.width] = basis
        self._unitary = np.eye(self.width, dtype=complex)
        self._rotated = np.eye(self.width, dtype=complex)
        self._triangle: list[Array] = []

    @property
    def residuals(self) -> Array:
        return np.linalg.norm(self._rotated[self.used :] @ self._weights, axis=0)

    @property
    def newest(self) -> Array:
        return self._basis[self.used : self.used + self._step]

    def extend(self, target: float) -> bool:
        """Turn the pending vectors so that those worth a product come first. False when the basis is full."""
        used, width, self._step = self.used, self.width, int(self.residuals.max() > _NEGLIGIBLE * target)
        if self._step and width > 1:
            directions, values, spread = np.linalg.svd(self._rotated[used:] @ self._weights, full_matrices=False)
            left_over = np.cumsum((abs(spread) ** 2 * values[:, None] ** 2)[::-1], axis=0).max(axis=1)
            self._step = max(1, int(np.count_nonzero(left_over > (_NEGLIGIBLE * target) ** 2)))
            turn = np.linalg.qr(self._unitary[used:, used:] @ directions[:, : self._step], mode="complete")[0]
            self._basis[used : used + width] = combine(turn.T, self._basis[used : used + width])
            self._unitary[used:] = turn.conj().T @ self._unitary[used:]
        return used + width + self._step <= len(self._basis)

    def absorb(self, products: Array) -> None:
        """Extend the basis by the products, with Gram–Schmidt twice. Rounding noise is dropped, and `width` falls."""
        used, held, step, team = self.used, self.used + self.width, self._step, self._team
        basis, noise = self._basis[:held], 10 * np.finfo(products.dtype).eps * norms(products, team).max()
        overlaps = inner(products, basis, team)
        fresh, first = orthonormalise(products - combine(overlaps, basis), team)
        directions, values, spread = np.linalg.svd(first, full_matrices=False)
        added = min(int(np.count_nonzero(values > noise)), self._length - held)
        if added < len(fresh):
            fresh, first = directions[:, :added].T.astype(fresh.dtype) @ fresh, (values[:, None] * spread)[:added]
        column = np.zeros((held + added, step), complex)
        column[:held] = overlaps.T
        if added:
            overlaps = inner(fresh, basis, team)
            self._basis[held : held + added], second = orthonormalise(fresh - combine(overlaps, basis), team)
            column[:held], column[held:] = column[:held] + overlaps.T @ first, second @ first

        column[:held] = (column[:held].conj().T @ self._unitary).conj().T
        turn, column[used:] = np.linalg.qr(column[used:], mode="complete")
        self._unitary = scipy.linalg.block_diag(self._unitary, np.eye(added))
        self._unitary[:, used:] = self._unitary[:, used:] @ turn
        self._rotated = np.pad(self._rotated, [(0, added), (0, 0)])
        self._rotated[used:] = turn.conj().T @ self._rotated[used:]
        self.width += added - step
        self._triangle.append(column[: used + step])
        self.used += step

    def corrections(self) -> Array:
        """The vectors that the preconditioned operator maps closest to each starting vector."""
        if not self.used:
            return np.zeros_like(self._basis[: self.width])
        triangle = np.hstack([np.pad(block, [(0, self.used - len(block)), (0, 0)]) for block in self._triangle])
        diagonal = np.einsum("ii->i", triangle)
        diagonal[diagonal == 0] = np.inf  # the space was exhausted: such a direction adds nothing
        weights = scipy.linalg.solve_triangular(triangle, self._rotated[: self.used], check_finite=False)
        return combine(weights.T, self._basis[: self.used])
