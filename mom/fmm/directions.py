"""Patterns on the sphere of directions: their grids, and exact interpolation between grids."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.simd import aligned_zeros, padded

_gauss = functools.cache(np.polynomial.legendre.leggauss)


def unit_vectors(theta: Array | float, phi: Array | float) -> Array:
    """Return r̂, θ̂ and φ̂ as (3, ..., xyz), at angles in radians."""
    theta, phi = np.broadcast_arrays(theta, phi)
    sin_t, cos_t, sin_p, cos_p = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    rows = [(sin_t * cos_p, sin_t * sin_p, cos_t), (cos_t * cos_p, cos_t * sin_p, -sin_t), (-sin_p, cos_p, 0 * phi)]
    return np.stack([np.stack(row, axis=-1) for row in rows])


def bandwidth(size: float, error: float) -> int:
    """The least degree beyond which the Bessel functions j(size) have fallen to `error`, by Debye's expansion."""
    degree = math.ceil(size)
    while (order := degree + 1.5) * (math.acosh(order / size) - math.sqrt(1 - (size / order) ** 2)) < -math.log(error):
        degree += 1
    return degree


class Grid(NamedTuple):
    """A grid of directions: degree + 1 Gauss nodes in cos θ by 2·degree + 2 equal steps in φ, which varies fastest.

    Ranks may divide it into `sectors`. Each has a range of φ below π, followed by the same range turned by π.
    """

    degree: int
    sector: int = 0
    sectors: int = 1

    @property
    def whole(self) -> "Grid":
        return Grid(self.degree)

    @property
    def columns(self) -> range:
        """The steps in φ below π that it has."""
        return range(*((self.degree + 1) * (self.sector + end) // self.sectors for end in (0, 1)))

    @property
    def shape(self) -> tuple[int, int]:
        return self.degree + 1, 2 * len(self.columns)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def theta(self) -> Array:
        return np.arccos(_gauss(self.degree + 1)[0])

    @property
    def phi(self) -> Array:
        return np.add.outer([0, self.degree + 1], self.columns).ravel() * (np.pi / (self.degree + 1))

    @property
    def weights(self) -> Array:
        return np.repeat(_gauss(self.degree + 1)[1] * (np.pi / (self.degree + 1)), self.shape[1])

    @property
    def opposites(self) -> Array:
        """The index of −k̂ for each k̂ of a whole grid."""
        return np.roll(np.arange(self.size, dtype=np.uint32).reshape(self.shape)[::-1], self.degree + 1, axis=1).ravel()

    @property
    def frames(self) -> Array:
        """The unit vectors k̂, θ̂ and φ̂, as (3, directions, xyz)."""
        return unit_vectors(self.theta[:, None], self.phi).reshape(3, self.size, 3)


def as_lanes(values: Array, precision: np.dtype) -> Array:
    """Lay out values for SIMD loads: the last axis is padded with zeros, and complex parts get an axis before it."""
    parts = np.stack([values.real, values.imag], axis=-2) if np.iscomplexobj(values) else values
    table = aligned_zeros((*parts.shape[:-1], padded(parts.shape[-1])), precision)
    table[..., : parts.shape[-1]] = parts
    return table


def in_theta(grid: Grid, theta: Array, vector: bool) -> Array:
    """Make the matrices (2, θ, the grid's θ) that interpolate a pattern's even and odd parts under φ → φ + π.

    A scalar's are a polynomial in cos θ, and sin θ times one. For the θ and φ components of a `vector` field it is
    the other way round.
    """
    nodes, weights = _gauss(grid.degree + 1)
    legendre = functools.partial(np.polynomial.legendre.legvander, deg=grid.degree)
    lagrange = (legendre(np.cos(theta)) * (np.arange(len(nodes)) + 0.5)) @ (legendre(nodes).T * weights)
    with_sine = lagrange * np.sin(theta)[:, None] / np.sin(grid.theta)
    return np.array([with_sine, lagrange] if vector else [lagrange, with_sine])


def in_phi(grid: Grid, phi: Array) -> Array:
    """Make the matrix (the grid's φ, φ) that interpolates in φ, by Dirichlet's kernel."""
    modes = np.arange(-grid.degree, grid.degree + 1)
    return (np.exp(-1j * np.outer(grid.phi, modes)) @ np.exp(1j * np.outer(modes, phi))).real / grid.shape[1]


def interpolate_each(grid: Grid, patterns: Array, theta: Array, phi: Array, vector: bool) -> Array:
    """Evaluate each of the patterns (n, components, directions) in a direction of its own, as (n, components)."""
    count, (rows, columns) = len(patterns), grid.shape
    across = in_phi(grid, np.r_[phi, phi + np.pi]).T.reshape(2, count, columns).transpose(1, 2, 0)
    along = (patterns.reshape(count, -1, columns) @ across).reshape(count, -1, rows, 2)
    even, odd = in_theta(grid, theta, vector)
    return np.einsum("ncrh,hnr->nc", along, np.array([even + odd, even - odd]) / 2)


class Interpolation:
    """Interpolates from a grid to all pairs of some θ and φ, by two real products. Exact for resolved patterns."""

    def __init__(self, grid: Grid, theta: Array, phi: Array, vector: bool) -> None:
        self._grid, self._shape, self._in_phi = grid, (len(theta), len(phi)), in_phi(grid, phi)
        even, odd = in_theta(grid, theta, vector)
        halves = np.array([[even + odd, even - odd], [even - odd, even + odd]]) / 2
        self._in_theta = halves.transpose(2, 0, 3, 1).reshape(2 * len(theta), -1)

    def apply(self, patterns: Array) -> Array:
        """Turn patterns (n, directions) into values (n, θ, φ)."""
        rows, columns = self._grid.shape
        tall = self._in_theta @ patterns.reshape(-1, 2 * rows, columns // 2)
        return (tall.reshape(-1, columns) @ self._in_phi).reshape(-1, *self._shape)
