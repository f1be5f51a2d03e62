"""Cells as families of lines: polynomial patches r(s, t) on the unit square, whose lines t = const run the long way.

A quad is one patch. A triangle is a fan of lines from its sharpest corner, at s = 0, and a flattened one is two fans.
A sliver's lines then all have about the same ends, and its aspect ratio drops out of the integral across them.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from mom.basis.element import CORNERS, Element
from mom.mesh.maps import tangents
from mom.mesh.surface import Mesh
from mom.mesh.vectors import cross, norm
from mom.quadrature.gauss import gauss_legendre
from mom.runtime.arrays import Array, ranges, starts_of
from mom.singular.placement import are_curved

_FLATTENED = 12.0  # a triangle's shortest side over its least height, beyond which it is cut in two
_SAMPLES = 0.02 + 0.48 * np.indices((3, 3)).reshape(2, -1).T  # short of a fan's apex, which has no normal


class Patches(NamedTuple):
    owners: Array  # (patches,) ascending indices into the cells that were given
    maps: Array  # (patches, degree + 1, degree + 1, 3) the factors of sⁱ tʲ
    lengths: Array  # (patches, 2) along s and along t
    bends: Array  # (patches, 2) half the relative change of the tangent or normal along s and along t
    orders: tuple[int, int]  # the degrees of `densities` in s and t if the patches were straight
    densities: Array  # (patches, functions, 4, terms in s, terms in t) see `_densities`

    def take(self, chosen: Array) -> "Patches":
        columns = {name: column[chosen] for name, column in self._asdict().items() if name != "orders"}
        return self._replace(**columns)


def make_patches(mesh: Mesh, element: Element, cells: Array, origins: Array) -> Patches:
    """Make the patches of cells of one element, with positions measured from `origins` (cells, 3)."""
    maps = mesh.maps[cells] if are_curved(mesh, cells).any() else mesh.maps[cells, :2, :2]
    maps[:, 0, 0] -= origins
    corners = mesh.vertices[mesh.cells[cells, : element.sides]]
    sides = np.roll(corners, -1, axis=1) - corners
    if element.sides == 3:
        owners, outline = _fans(sides)
        degree = int(np.add(*np.nonzero(maps.any(axis=(0, 3)))).max())
        orders = element.order_u + 1, element.order_u
    else:
        shortest = norm(sides).reshape(-1, 2, 2).min(axis=1)
        turned = shortest[:, 1] > shortest[:, 0] * (1 + 1e-9)
        owners, outline = np.arange(len(cells)), CORNERS[4][(turned[:, None] + np.arange(4)) % 4]
        degree = maps.shape[1] - 1
        along_s, along_t = np.where(turned[:, None], element.orders[::-1], element.orders).max(axis=0)
        orders = int(along_s), int(along_t)
    a, b, c, d = outline.transpose(1, 0, 2)
    charts = np.stack([a, d - a, b - a, (c - b) - (d - a)], axis=1).reshape(-1, 2, 2, 2)
    patch_maps = _composed(maps[owners], charts, degree)
    densities = _densities(element, maps[owners], charts, orders[0] + degree, orders[1] + degree)
    return Patches(owners, patch_maps, *_lengths_and_bends(patch_maps), orders, densities)


def spread_over(patches: Patches, owners: Array) -> tuple[Array, Array]:
    """List every patch of each of these owners. Return the indices into `owners`, and the patches."""
    counts = np.bincount(patches.owners)
    return np.repeat(np.arange(len(owners)), counts[owners]), ranges(starts_of(counts)[owners], counts[owners])


def _fans(sides: Array) -> tuple[Array, Array]:
    """Cut triangles into fans. Return each one's triangle and its four reference corners, of which two coincide."""
    rows, size = np.arange(len(sides)), norm(sides)
    longest = size.argmax(axis=1)
    cut = size.min(axis=1) * size.max(axis=1) > _FLATTENED * norm(cross(sides[:, 0], sides[:, 1]))
    first = np.where(cut, longest, size.argmin(axis=1) + 2)
    a, b, c = (CORNERS[3][(first + step) % 3] for step in range(3))
    share = -np.einsum("px,px->p", sides[rows, longest], sides[rows, longest - 1]) / size.max(axis=1) ** 2
    foot = np.where(cut[:, None], a + share[:, None] * (b - a), b)
    fans = np.stack([a, foot, c, a, b, c, foot, b], axis=1).reshape(-1, 2, 4, 2)
    present = np.c_[np.ones_like(cut), cut]
    return np.nonzero(present)[0], fans[present]


def _composed(maps: Array, charts: Array, degree: int) -> Array:
    """Expand r(u(s, t), v(s, t)) by Horner's rule, where `charts` holds the factors of sⁱ tʲ in u and v."""

    def times(polynomial: Array, axis: int) -> Array:
        product = np.zeros_like(polynomial)
        for i, j in np.ndindex(2, 2):
            product[:, i:, j:] += charts[:, i, j, axis, None, None, None] * polynomial[:, : -i or None, : -j or None]
        return product

    shape, top = (len(maps), degree + 1, degree + 1, 3), maps.shape[1] - 1
    result = np.zeros(shape)
    for i in range(top, -1, -1):
        row = np.zeros(shape)
        for j in range(top, -1, -1):
            row = times(row, 1) if j < top else row
            row[:, 0, 0] += maps[:, i, j]
        result = times(result, 0) + row if i < top else row
    return result


def _lengths_and_bends(maps: Array) -> tuple[Array, Array]:
    along_s, along_t = (x.reshape(-1, 3, 3, 3) for x in tangents(maps, _SAMPLES))
    normals = cross(along_s, along_t)
    normals /= np.maximum(norm(normals), 1e-300)[..., None]
    sizes, bends = np.empty((2, len(maps), 2))
    for axis, along in enumerate([along_s, along_t]):
        size = norm(along)
        turn = norm(np.diff(along, axis=axis + 1)) / np.maximum(size.min(axis=axis + 1, keepdims=True), 1e-300)
        sizes[:, axis] = size.max(axis=(1, 2))
        bends[:, axis] = np.maximum(turn, norm(np.diff(normals, axis=axis + 1))).max(axis=(1, 2))
    return sizes, np.where(bends < 1e-7, 0, np.minimum(bends, 4))


@functools.cache
def _projection(terms_s: int, terms_t: int) -> tuple[Array, Array, Array]:
    """Return points s and t, and the matrix from a polynomial's values there to its Legendre coefficients."""
    (s, _), (t, _) = rules = gauss_legendre(terms_s), gauss_legendre(terms_t)
    factors = [legvander(2 * x - 1, len(x) - 1) * np.outer(weights, 2 * np.arange(len(x)) + 1) for x, weights in rules]
    return np.repeat(s, terms_t), np.tile(t, terms_s), np.kron(*factors)


def _densities(element: Element, maps: Array, charts: Array, terms_s: int, terms_t: int) -> Array:
    """Expand each function's x, y and z components and divergence, per ds dt, in Pᵢ(2s − 1) Pⱼ(2t − 1)."""
    s, t, projector = _projection(terms_s, terms_t)
    (a, b), (c, d) = charts.transpose(1, 2, 3, 0)[..., None]
    u, v = a + b * t + (c + d * t) * s
    along_s, along_t = c + d * t, b + d * s
    jacobians = along_s[0] * along_t[1] - along_s[1] * along_t[0]
    values = element.values(u.ravel(), v.ravel()).reshape(3, -1, *u.shape) * jacobians
    along_u, along_v = (tangent.transpose(0, 2, 1)[:, None] for tangent in tangents(maps, np.stack([u, v], axis=-1)))
    f_u, f_v, divergence = values.transpose(0, 2, 1, 3)[:, :, :, None]
    samples = np.concatenate([f_u * along_u + f_v * along_v, divergence], axis=2)
    return (samples.reshape(-1, len(s)) @ projector).reshape(len(maps), -1, 4, terms_s, terms_t)
