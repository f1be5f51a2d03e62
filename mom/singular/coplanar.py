"""Wilton, Vipiana and Johnson's reaction between coplanar triangles, from the divergence theorem applied twice."""

import cmath
import itertools
import math
import numbers
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mom.errors import InputError
from mom.quadrature.gauss import line_rule
from mom.runtime.arrays import Array
from mom.singular.arguments import finite_points
from mom.singular.coplanar_contour import STRIP_ROWS, WEIGHT, fill_strips, panel_rules
from mom.singular.coplanar_plane import EPSILON, flatten, negligible_angle, overlap
from mom.singular.coplanar_radial import chebyshev_degrees, closed_moments, numerical_moments

_MOST_PHASE = 200.0  # radians along the two longest sides together
_CORNERS = np.arange(6).reshape(2, 3)
# With one point ξ ahead of the other on a unit segment, the integrals of products of the segment's two linear shape
# functions over what is left of it, both ways round: those of like ends and of unlike ends, by powers of ξ.
_CORRELATIONS = np.array([[2, -3, 0, 1], [1, 0, 0, -1]]) / 3


def coplanar_reaction(
    test: ArrayLike, source: ArrayLike, k: complex, tolerance: float = 1e-12
) -> tuple[complex, Array]:
    """Return ∫∫ G dS′ dS and the 3 × 3 block ∫∫ G Λᵢ·Λ′ⱼ dS′ dS, with G = exp(−jkR) / (4πR) and complex `k`.

    `test` and `source` hold the corners of two triangles in one plane, as rows. They may touch, overlap or coincide.
    Λᵢ = (r − corner i) / (2·area) is the RWG function that sends unit flux through the side opposite corner i; multiply
    by that side's length for Rao, Wilton and Glisson's. Its divergence is 1 / area.

    Errors are below `tolerance` relative to the same integrals of |G| and of the largest |G| |Λᵢ| |Λ′ⱼ|, down to the
    effect of rounding the corners: about 1e-16 times the pair's extent over the narrower triangle's width.
    """
    if not isinstance(tolerance, numbers.Real) or not 0 < tolerance < 1:
        raise InputError(f"The tolerance must be between 0 and 1, not {tolerance!r}.")
    if not isinstance(k, numbers.Complex) or not cmath.isfinite(k):
        raise InputError(f"The wavenumber must be a finite number, not {k!r}.")
    k, tolerance = complex(k), max(float(tolerance), EPSILON)
    complaint = "A triangle must be three corners of three finite, real coordinates each."
    vertices = np.concatenate([finite_points(corners, 3, complaint) for corners in (test, source)])
    points, negligible, unit = _in_plane(vertices, tolerance)
    k *= unit
    triangles = points[:6].reshape(2, 3, 2)
    reach = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2).max(axis=1).sum()
    if abs(k) * reach > _MOST_PHASE:
        raise InputError(f"The triangles are too large: |k| times their longest sides exceeds {_MOST_PHASE:g} in all.")

    phase_degree = chebyshev_degrees(np.array([abs(k) * reach]), tolerance, abs(k.imag) * reach).item()
    rule = 4.0 + phase_degree, 2 - math.log(tolerance), negligible, panel_rules()
    strips = np.empty((STRIP_ROWS, fill_strips(points, *rule, np.empty((STRIP_ROWS, 0)))))
    fill_strips(points, *rule, strips)
    radial = partial(numerical_moments, degree=3, tolerance=tolerance) if k.imag else partial(closed_moments, degree=3)
    borders, moments = strips[:WEIGHT].reshape(2, 2, 2, 3, -1), np.zeros((3, 3), complex)
    for share, weight in zip(*line_rule(4 + phase_degree), strict=True):
        moments += _along_lines((1 - share) * borders[0] + share * borders[1], k, radial) @ strips[WEIGHT] * weight
    moments /= 4 * math.pi

    arms = triangles[:, :, None] - triangles[:, None]  # (triangle, corner, function, axis)
    block = np.einsum("ab,aix,bjx->ij", moments, *arms) / abs(np.linalg.det(arms[:, 1:, 0]).prod())
    return complex(moments.sum()) * unit**3, block * unit


def _in_plane(vertices: Array, tolerance: float) -> tuple[Array, float, float]:
    """Return the corners and any crossings of sides in the common plane, the negligible angle and the length unit."""
    unit = 2.0 ** math.frexp(np.ptp(vertices, axis=0).max())[1]  # a power of two rounds nothing
    vertices, points = vertices / unit, np.empty((6, 2))
    rounding = 4 * EPSILON * abs(vertices).max()
    narrow, wide, extent, height = flatten(vertices, _CORNERS, 0, 1, points)
    if not (narrow > rounding and wide > rounding):
        raise InputError("A triangle is degenerate: its corners lie on one line.")
    # Rounding alone tilts the plane of a sliver.
    if not height <= max(tolerance * narrow, min(rounding * (1 + 2 * extent / wide), 1e-3 * narrow + rounding)):
        raise InputError(f"The triangles are not coplanar: a corner is {height * unit:.3g} off their common plane.")
    if overlap(points, extent):
        points = np.concatenate([points, _crossings(points)])
    return points, negligible_angle(tolerance, wide, extent), unit


def _crossings(points: Array) -> Array:
    """Find where the sides of overlapping triangles cross, since the ends of two chords change places there."""
    found = []
    for (a, b), (c, d) in itertools.product(*(itertools.combinations(points[rows], 2) for rows in _CORNERS)):
        (x, y), (p, q), (s, t) = b - a, d - c, c - a
        if determinant := x * q - y * p:
            on_test, on_source = (s * q - t * p) / determinant, (s * y - t * x) / determinant
            if 0 < on_test < 1 and 0 < on_source < 1:
                found.append(a + on_test * (b - a))
    return np.reshape(found, (-1, 2))


def _along_lines(chords: Array, k: complex, radial: Callable[[Array], Array]) -> Array:
    """Integrate exp(−jkD) times two barycentric coordinates over both chords of each line, as (3, 3, lines).

    `chords` is (triangle, end, u v position, line). Their four ends cut each line into three segments.
    """
    starts, ends = chords[:, 0, 2], chords[:, 1, 2]
    cuts = np.sort(chords[:, :, 2].reshape(4, -1), axis=0)
    inside = (starts[:, None] <= cuts[:-1]) & (cuts[1:] <= ends[:, None])  # (triangle, segment, line)
    lengths = np.diff(cuts, axis=0) * inside.any(axis=0)
    shares = np.clip((cuts - starts[:, None]) / np.where(ends > starts, ends - starts, 1.0)[:, None], 0, 1)
    u, v = (chords[:, :1, axis] * (1 - shares) + chords[:, 1:, axis] * shares for axis in range(2))
    values = np.array([1 - u - v, u, v])  # (corner, triangle, cut, line)
    first, last = values[:, :, :-1] * inside * lengths, values[:, :, 1:] * inside * lengths

    powers = radial(k * lengths)
    # Each factor is measured from the end that faces the other segment, so that none grows in a lossy medium.
    near, far = powers[0] - powers[1], powers[1]
    from_start, from_end = first * near + last * far, last * near + first * far
    like, unlike = np.tensordot(_CORRELATIONS, powers, 1)
    total = np.einsum("asl,bsl->abl", first[:, 0], like * first[:, 1] + unlike * last[:, 1])
    total += np.einsum("asl,bsl->abl", last[:, 0], like * last[:, 1] + unlike * first[:, 1])
    for early, late in itertools.combinations(range(3), 2):
        gap = np.exp(-1j * k * (cuts[late] - cuts[early + 1]))
        total += from_start[:, None, 0, late] * (gap * from_end[:, 1, early])
        total += from_end[:, None, 0, early] * (gap * from_start[:, 1, late])
    return total
