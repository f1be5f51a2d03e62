"""Far-field patterns of parts that lie far apart: each compact group is radiated about its own centre."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.special

from mom.fmm.directions import Grid, Interpolation
from mom.fmm.radiation import Radiation
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of

_MOST_GROUPS = 200
_COMPACT = 60.0  # the radius in radians of phase up to which one grid is cheap
_LEAST_GAP = 25.0  # radians of phase, which is wider than a cell
_BINS = 256
_PAIR_SHARE = 0.05  # the cost of a direction of a pair's grid, against one of a group's
_VALUES_AT_A_TIME = 2e5


def radius_of(points: Array) -> float:
    """The distance of the furthest point from the centre of their bounding box."""
    return math.sqrt(((points - (points.min(axis=0) + points.max(axis=0)) / 2) ** 2).sum(axis=1).max())


def compact_groups(points: Array, k: float) -> list[Array]:
    """Cut the points at wide gaps into groups of indices, if that at least halves the cost of their patterns."""
    groups = best = [np.arange(len(points))]
    cuts = [_halves(points, groups[0], k)]
    if not cuts[0] or (size := k * radius_of(points)) < _COMPACT:
        return best
    sizes, least = [size], _cost([size]) / 2
    while any(cuts) and len(groups) < _MOST_GROUPS:
        widest = max(range(len(groups)), key=lambda index: sizes[index] * bool(cuts[index]))
        halves = cuts.pop(widest)
        del sizes[widest]
        groups = [*groups[:widest], *groups[widest + 1 :], *halves]
        sizes += [k * radius_of(points[half]) for half in halves]
        cuts += [_halves(points, half, k) for half in halves]
        if (cost := _cost(sizes)) < least:
            best, least = groups, cost
    return best


def pair_directions(degrees: Array) -> float:
    """The directions in the grids of all pairs of groups, whose own grids have these degrees."""
    return float(2 * (np.triu(degrees + degrees[:, None], 1) ** 2).sum())


def _cost(sizes: list[float]) -> float:
    degrees = np.array(sizes) + 7 * np.cbrt(sizes) + 4
    return float(2 * degrees @ degrees) + _PAIR_SHARE * pair_directions(degrees)


def _halves(points: Array, group: Array, k: float) -> list[Array]:
    """The two sides of the widest gap along an axis, or nothing if there is no wide one."""
    widest, halves = _LEAST_GAP / k, []
    for axis in range(3):
        along = points[group, axis]
        if (length := np.ptp(along)) > widest:
            bins = ((along - along.min()) * (_BINS / length)).astype(np.intp)
            filled = np.flatnonzero(np.bincount(bins))
            empty = np.diff(filled) - 1
            if (gap := empty.max() * length / _BINS) > widest:
                below = bins <= filled[empty.argmax()]
                widest, halves = gap, [group[below], group[~below]]
    return halves


def radiation_of(points: Array, k: float, error: float, scalar: bool) -> "Radiation | GroupedRadiation":
    """Choose how to radiate: about one centre, or in groups."""
    groups = compact_groups(points, k)
    return GroupedRadiation(points, groups, k, error, scalar) if groups[1:] else Radiation(points, k, error, scalar)


class Frame(NamedTuple):
    """The grid on which a group's pattern is held, and the centre that it is about."""

    grid: Grid
    centre: Array


class GroupedRadiation:
    """Does what `Radiation` does. A pattern holds those of all groups, one after another along its last axis."""

    def __init__(self, points: Array, groups: list[Array], k: float, error: float, scalar: bool) -> None:
        self.parts = parts = [Radiation(points[group], k, error, scalar) for group in groups]
        self._point_starts = starts_of(np.array([len(group) for group in groups]))
        self._direction_starts = starts_of(np.array([part.grid.size for part in parts]))
        self.places = np.empty(len(points), np.int32)
        for part, group, start in zip(parts, groups, self._point_starts, strict=False):
            self.places[group] = start + part.places
        self.vector_bytes = sum(part.vector_bytes for part in parts)
        self._power = GroupedPower([Frame(part.grid, part.centre) for part in parts], k, scalar)

    def patterns(self, sources: Array) -> Array:
        each = zip(self.parts, np.split(sources, self._point_starts[1:-1], axis=-1), strict=True)
        return np.concatenate([part.patterns(np.ascontiguousarray(own)) for part, own in each], axis=-1)

    def at(self, patterns: Array, theta: Array, phi: Array) -> Array:
        each = zip(self.parts, self.split(patterns), strict=True)
        return np.sum([part.at(own, theta, phi) for part, own in each], axis=0)

    def sampler(self, theta: Array, phi: Array) -> Callable[[Array], Array]:
        samplers = [part.sampler(theta, phi) for part in self.parts]
        return lambda pattern: functools.reduce(
            np.add, (sample(own) for sample, own in zip(samplers, self.split(pattern), strict=True))
        )

    def powers(self, patterns: Array) -> Array:
        return self._power(self.split(patterns))

    def split(self, patterns: Array) -> list[Array]:
        return np.split(patterns, self._direction_starts[1:-1], axis=-1)


class GroupedPower:
    """Integrates the square of a sum of groups' patterns: their own powers, and their interference."""

    def __init__(self, frames: list[Frame], k: float, scalar: bool) -> None:
        self._frames, self._pairs = frames, list(itertools.combinations(range(len(frames)), 2))
        self._weights = parallel.run(lambda pair: _cross_weights(frames[pair[0]], frames[pair[1]], k), self._pairs)
        self._refinement = functools.cache(lambda own, fine: Interpolation(own, fine.theta, fine.phi, not scalar))

    def __call__(self, each: list[Array]) -> Array:
        """The powers of n patterns, from each group's (n, component, directions)."""
        squares = ((own.real**2 + own.imag**2).sum(axis=1) for own in each)
        powers = np.sum([own @ frame.grid.weights for own, frame in zip(squares, self._frames, strict=True)], axis=0)
        for pair, weights in zip(self._pairs, self._weights, strict=True):
            fine = _pair_grid(*(self._frames[index] for index in pair))
            for some in parallel.slices(len(powers), _VALUES_AT_A_TIME / fine.size):
                first, second = (self._refined(index, each[index][some], fine) for index in pair)
                powers[some] += 2 * ((first * second.conj()).sum(axis=1) @ weights).real
        return powers

    def _refined(self, index: int, patterns: Array, fine: Grid) -> Array:
        values = self._refinement(self._frames[index].grid, fine).apply(np.array([patterns.real, patterns.imag]))
        real, imaginary = values.reshape(2, len(patterns), -1, fine.size)
        return real + 1j * imaginary


def _pair_grid(first: Frame, second: Frame) -> Grid:
    return Grid(first.grid.degree + second.grid.degree)


def _cross_weights(first: Frame, second: Frame, k: float) -> Array:
    """Weights that integrate the product of two groups' patterns with the plane wave of the offset between them.

    The product has no harmonics above the grid's degree, so the wave's Legendre series is cut there without error.
    """
    grid, offset = _pair_grid(first, second), first.centre - second.centre
    degrees, distance = np.arange(grid.degree + 1), float(np.linalg.norm(offset))
    series = 1j ** (degrees % 4) * (2 * degrees + 1) * scipy.special.spherical_jn(degrees, k * distance)
    return grid.weights * np.polynomial.legendre.legval(grid.frames[0] @ (offset / (distance or 1)), series)
