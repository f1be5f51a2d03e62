"""Polynomial maps of cells: from corners and bends, and their values, tangents and areas.

A curved cell is its straight cell plus twelve bends, vectors that each multiply a shape which vanishes at the
corners. A side depends on its own two bends alone, so cells that agree on those agree on the whole edge.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from mom.mesh.nodes import SURFACE_TYPES, complete_type, corner_weights, node_positions
from mom.mesh.vectors import chunks, cross, norm
from mom.runtime.arrays import Array

BENDS = 12
EVEN, ODD, INTERIOR = slice(0, 4), slice(4, 8), slice(8, 12)


def _bend_shapes(sides: int, positions: Array) -> Array:
    """The (positions, BENDS) values of the bends' shapes. Along a side they are t(1 - t) and t(1 - t)(2t - 1)."""
    u, v = positions.T
    if sides == 3:
        w, zero = 1 - u - v, 0 * u
        even, slope = [w * u, u * v, v * w, zero], [u - w, v - u, w - v, zero]
        interior = [u * v * w, zero, zero, zero]
    else:
        p, q, s, t = u * (1 - u), v * (1 - v), 2 * u - 1, 2 * v - 1
        even, slope = [p * (1 - v), q * u, p * v, q * (1 - u)], [s, t, -s, -t]
        interior = [p * q, p * q * s, p * q * t, p * q * s * t]
    return np.stack([*even, *np.multiply(even, slope), *interior], axis=1)


def monomials(positions: Array, size: int) -> Array:
    """The (..., size²) values of uⁱ vʲ at (..., 2) positions."""
    powers = positions[..., None] ** np.arange(size)
    return (powers[..., 0, :, None] * powers[..., 1, None, :]).reshape(*positions.shape[:-1], size * size)


@cache
def _bend_coefficients(sides: int) -> Array:
    """The (4, 4, BENDS) monomial coefficients of the bends' shapes, which are integers."""
    grid = np.indices((4, 4)).reshape(2, -1).T - 1.0
    return np.rint(np.linalg.solve(monomials(grid, 4), _bend_shapes(sides, grid))).reshape(4, 4, BENDS)


def fit_bends(kind: str, nodes: Array) -> Array:
    """Fit (cells, BENDS, 3) bends to (cells, nodes, 3) nodes: exactly up to cubic cells, by least squares beyond."""
    sides, degree = SURFACE_TYPES[kind]
    positions = node_positions(kind)
    shapes = _bend_shapes(sides, positions)
    fit = np.zeros((BENDS, len(positions)))
    for side in range(sides):
        on_side = sides + side * (degree - 1) + np.arange(degree - 1)
        own = np.array([side, 4 + side][: degree - 1])
        fit[np.ix_(own, on_side)] = np.linalg.pinv(shapes[np.ix_(on_side, own)])
    inside = slice(sides * degree, None)
    if len(positions[inside]):
        own = np.arange(8, 9 if sides == 3 or degree == 2 else BENDS)
        fit[own] = np.linalg.pinv(shapes[inside][:, own]) @ (np.eye(len(positions)) - shapes @ fit)[inside]
    offsets = nodes - nodes[:, :1]
    return fit @ (offsets - corner_weights(sides, positions) @ offsets[:, :sides])


def bends_of_maps(maps: Array, sides: Array) -> Array:
    """Recover the (cells, BENDS, 3) bends that `polynomial_maps` made these maps from."""
    bends = np.empty((len(maps), BENDS, 3))
    for shape in np.unique(sides).tolist():
        kind, own = complete_type(shape, 3), maps[sides == shape]
        own[:, 0, 0] = 0  # so that a cell far from the origin loses no digits
        bends[sides == shape] = fit_bends(kind, evaluate(own, node_positions(kind)))
    return bends


def polynomial_maps(points: Array, cells: Array, bends: Array | None) -> Array:
    """The `maps` of a mesh, of the lowest degree that holds these bends."""
    degree = 1
    if bends is not None and bends.any():
        cubic = bends[:, ODD].any() or bends[:, 9:].any() or bends[cells[:, 3] < 0, 8].any()
        degree = 3 if cubic else 2
    maps = np.zeros((len(cells), degree + 1, degree + 1, 3))
    for rows in chunks(len(cells)):
        corners, part = points.take(cells[rows], axis=0), maps[rows]
        quad = cells[rows, 3] >= 0
        part[:, 0, 0] = corners[:, 0]
        part[:, 1, 0] = corners[:, 1] - corners[:, 0]
        part[:, 0, 1] = np.where(quad[:, None], corners[:, 3], corners[:, 2]) - corners[:, 0]
        part[quad, 1, 1] = corners[quad, 2] - corners[quad, 3] - part[quad, 1, 0]
        if bends is not None and degree > 1:
            for sides, chosen in ((3, ~quad), (4, quad)):
                coefficients = _bend_coefficients(sides)[: degree + 1, : degree + 1].reshape(-1, BENDS)
                part[chosen] += (coefficients @ bends[rows][chosen]).reshape(-1, *maps.shape[1:])
    return maps


class Frames(NamedTuple):
    """Points on cells and the tangents there, each as (cells, points, 3)."""

    points: Array
    along_u: Array
    along_v: Array

    def area_vectors(self) -> Array:
        """The normal times dS / (du dv)."""
        return np.cross(self.along_u, self.along_v)


def frames(maps: Array, u: Array, v: Array) -> Frames:
    """The points and tangents at parameters that all cells share."""
    positions = np.stack([u, v], axis=-1)
    return Frames(evaluate(maps, positions), *tangents(maps, positions))


def _combined(values: Array, maps: Array) -> Array:
    """Sum the monomials' values times their coefficients. Values that all cells share take a single matrix product."""
    flat = maps.reshape(len(maps), values.shape[-1], 3)
    if values.ndim > 2:
        return values @ flat
    product = flat.transpose(0, 2, 1).reshape(3 * len(maps), values.shape[-1]) @ values.T
    return product.reshape(len(maps), 3, len(values)).transpose(0, 2, 1)


def evaluate(maps: Array, positions: Array) -> Array:
    """The (cells, positions, 3) points at (positions, 2) parameters that all cells share, or (cells, positions, 2)."""
    return _combined(monomials(positions, maps.shape[1]), maps)


def tangents(maps: Array, positions: Array) -> tuple[Array, Array]:
    """The tangents ∂r/∂u and ∂r/∂v, shaped as by `evaluate`."""
    size = maps.shape[1]
    derivative, same = np.diag(np.arange(1.0, size), 1), np.eye(size)
    values = monomials(positions, size)
    return _combined(values @ np.kron(derivative, same), maps), _combined(values @ np.kron(same, derivative), maps)


def jacobians(maps: Array, positions: Array) -> Array:
    """The normals ∂r/∂u × ∂r/∂v, whose length is the area per du dv."""
    return cross(*tangents(maps, positions))


def restricted(maps: Array, corners: Array) -> Array:
    """The maps of parts of every cell, cell by cell. `corners` has each part's corner 0 and its ends of u and v."""
    size = maps.shape[1]
    parts = np.empty((len(maps), len(corners), size * size, 3))
    for rows in chunks(len(corners), 4096):
        origin, along_u, along_v = corners[rows].transpose(1, 2, 0)[..., None, None]
        # The coefficients of each uⁱ vʲ in the part's own parameters, by multiplying out so that zeros stay exact.
        powers = np.zeros((size, size, rows.stop - rows.start, size, size))
        powers[0, 0, :, 0, 0] = 1
        for i, j in list(np.ndindex(size, size))[1:]:
            lower, axis = (powers[i, j - 1], 1) if j else (powers[i - 1, j], 0)
            powers[i, j] = origin[axis] * lower
            powers[i, j, :, 1:] += (along_u - origin)[axis] * lower[:, :-1]
            powers[i, j, :, :, 1:] += (along_v - origin)[axis] * lower[:, :, :-1]
        product = powers.reshape(size * size, -1).T @ maps.reshape(len(maps), size * size, 3)
        parts[:, rows] = product.reshape(len(maps), -1, size * size, 3)
    return parts.reshape(-1, size, size, 3)


@cache
def _gauss_rule(sides: int, count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    u, v = (grid.ravel() for grid in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    shrink = 1 - u if sides == 3 else 1
    return np.stack([u, v * shrink], axis=1), np.outer(weights, weights).ravel() / 4 * shrink


def measure(maps: Array, sides: Array) -> tuple[Array, Array, Array]:
    """Integrate each cell's area ∫ dS, vector area ∫ n dS and moment ∫ (r - corner 0)·n dS."""
    areas, vector_areas, moments = np.empty(len(maps)), np.empty((len(maps), 3)), np.zeros(len(maps))
    flat = (sides == 3) & (maps.shape[1] == 2)
    for rows in chunks(len(maps)) if flat.any() else []:
        vector_areas[rows] = cross(maps[rows, 1, 0], maps[rows, 0, 1]) / 2
        areas[rows] = norm(vector_areas[rows])
    for shape in (3, 4):
        members = np.flatnonzero(~flat & (sides == shape))
        for rows in chunks(len(members), 2048):
            positions, weights = _gauss_rule(shape, 2 * maps.shape[1] - 1)
            chosen = members[rows]
            local = maps[chosen]
            local[:, 0, 0] = 0
            normals = jacobians(local, positions)
            areas[chosen], vector_areas[chosen] = norm(normals) @ weights, weights @ normals
            moments[chosen] = np.einsum("cqx,cqx->cq", evaluate(local, positions), normals) @ weights
    return areas, vector_areas, moments
